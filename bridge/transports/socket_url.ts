import { expect } from "../../core/base/options.ts";

/** The `ws:` or `wss:` form of a URL, which in a page may be relative. */
export function socketUrl(target: string | URL): URL {
  const url = new URL(target, globalThis.location?.href);
  url.protocol = url.protocol.replace("http", "ws");
  expect(/^wss?:$/.test(url.protocol), "The URL's scheme", "ws, wss, http or https", url.protocol);
  return url;
}
