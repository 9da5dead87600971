import { expect } from "../../core/base/options.ts";

/**
 * The `ws:` or `wss:` form of a URL, which in a page may be relative. It works on the text, since
 * React Native's `URL` has no setters and no `canParse`.
 */
export function socketUrl(target: string | URL): string {
  const [text, base] = [`${target}`, globalThis.location?.href];
  expect(base || text.includes("://"), "Outside a page, the URL", "a full one", text);
  const url = new URL(text, base).href.replace(/^http/i, "ws");
  expect(/^wss?:/i.test(url), "The URL's scheme", "ws, wss, http or https", text.split(":")[0]);
  return url;
}
