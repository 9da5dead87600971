// A browser cannot put a token in the header of a page load. So the token that an operator types is
// kept in a cookie, which only the inspector reads, and `authenticate` gets it in the usual header.
import { Refused } from "../../core/inspection/summaries.ts";

const COOKIE = "greenroom-inspector";

/** A cookie has at most 4,096 bytes. */
const MAX_TOKEN = 4_000;

/** Of a form with the longest token, if each character is escaped. */
const MAX_FORM_BYTES = 3 * MAX_TOKEN + 100;

const TOKEN = /^[!-~]+$/;

function checked(token: string | null | undefined): string | undefined {
  return token && TOKEN.test(token) && encodeURIComponent(token).length <= MAX_TOKEN
    ? token
    : undefined;
}

/** A header of the request's own comes first. */
export function tokenInCookie({ headers }: Request): string | undefined {
  if (/^Bearer /i.test(headers.get("authorization") ?? "")) return;
  const text = headers.get("cookie")?.split(/; */).find((one) => one.startsWith(`${COOKIE}=`));
  return checked(new URLSearchParams(text).get(COOKIE));
}

export async function tokenInForm({ body }: Request): Promise<string | undefined> {
  const [reader, decoder] = [body?.getReader(), new TextDecoder()];
  let text = "";
  for (let chunk; (chunk = (await reader?.read())?.value);) {
    text += decoder.decode(chunk);
    if (text.length > MAX_FORM_BYTES) {
      throw new Refused("TOO_LARGE", `A token has at most ${MAX_TOKEN} characters.`);
    }
  }
  return checked(new URLSearchParams(text).get("token")?.trim());
}

export function withToken({ url, method, headers: given }: Request, token: string): Request {
  const headers = new Headers(given);
  headers.set("authorization", `Bearer ${token}`);
  return new Request(url, { method, headers });
}

/**
 * An empty token removes it. With no `Path`, the browser sends it only under the inspector's address
 * as it knows that, whatever a proxy has cut from the front.
 */
export function tokenCookie({ url, headers }: Request, token: string): string {
  const isSecure = (headers.get("origin") ?? url).startsWith("https:");
  return [
    `${COOKIE}=${encodeURIComponent(token)}`,
    "HttpOnly",
    "SameSite=Lax",
    ...isSecure ? ["Secure"] : [],
    ...token ? [] : ["Max-Age=0"],
  ].join("; ");
}
