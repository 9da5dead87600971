// The two HTML documents. Neither holds any text from outside, and each loads nothing.
import { toBase64 } from "../../core/values/binary.ts";
import { LEAF, STYLES } from "../panel/styles.ts";
import { PAGE_SCRIPT } from "./page_script.ts";
import { PAGE_STYLES } from "./styles.ts";

const CSS = STYLES + PAGE_STYLES;

const LOGO =
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" fill="#1f8a5b"><path d="${LEAF}"/></svg>`;

const LOCKED = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'";

async function hashOf(text: string): Promise<string> {
  const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return `'sha256-${toBase64(new Uint8Array(hash))}'`;
}

async function page(body: string, status: number, ...allowed: string[]): Promise<Response> {
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>Greenroom inspector</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(LOGO)}">
<style>${CSS}</style>
<body>${body}</body>
</html>`;
  const policy = [LOCKED, `style-src ${await hashOf(CSS)}`, "img-src data:", ...allowed];
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": policy.join("; "),
  };
  return new Response(html, { status, headers });
}

export async function appPage(): Promise<Response> {
  return await page(
    `<noscript>The inspector needs JavaScript.</noscript><script type="module">${PAGE_SCRIPT}</script>`,
    200,
    `script-src ${await hashOf(PAGE_SCRIPT)}`,
    "connect-src 'self'",
    "form-action 'self'",
    "require-trusted-types-for 'script'",
  );
}

/** `isKnown` if the request had a caller, and `tried` if it came from this form. */
export function signInPage(action: string, isKnown: boolean, tried: boolean): Promise<Response> {
  const note = isKnown
    ? `${tried ? "That token's caller" : "Your account"} may not use the inspector.`
    : tried && "That token is not valid.";
  return page(
    `<div class="root gate"><form method="post" action="${action}">
<h1 class="brand">${LOGO}Greenroom inspector</h1>
<p class="dim">Sign in to your application as an operator and load this page again, or enter an operator's token.</p>
${note ? `<p class="bad" role="alert">${note}</p>` : ""}
<input name="token" type="password" aria-label="Token" placeholder="Token" required autofocus>
<button class="primary">Sign in</button>
</form></div>`,
    isKnown ? 403 : 401,
    "form-action 'self'",
  );
}

/** No other site may frame, embed or keep a handle on any of the inspector's responses. */
export function secured(response: Response): Response {
  const { headers } = response;
  if (!headers.has("content-security-policy")) headers.set("content-security-policy", LOCKED);
  if (response.status === 401) headers.set("www-authenticate", "Bearer");
  headers.set("cache-control", "no-store");
  headers.set("cross-origin-opener-policy", "same-origin");
  headers.set("cross-origin-resource-policy", "same-origin");
  headers.set("referrer-policy", "same-origin");
  headers.set("x-content-type-options", "nosniff");
  headers.set("x-frame-options", "DENY");
  return response;
}
