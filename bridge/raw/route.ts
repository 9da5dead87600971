/** `…/<type>/<key>/raw/<rest>`, with every part still escaped. */
export interface RawRoute {
  /** The path up to and with `/raw`. */
  readonly prefix: string;
  readonly type: string;
  readonly key: string;
  readonly rest: readonly string[];
}

/** What a server has under a type's name. */
export type TypeKind = "raw" | "plain" | undefined;

/** How the routes of asks and snapshots end. Those are read from the path's end. */
const OTHER_ROUTE = /\/([^/]+)\/[^/]+\/(?:(?:ask|send)\/[^/]+|create|snapshot|exists|events)$/;

export function unescaped(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}

/**
 * The server's mount is unknown and the rest is anything, so the route is the first `<type>/<key>/raw/`
 * from the left whose type the server has. Nothing after that can then change how the path is read.
 */
export function rawRouteOf(
  pathname: string,
  upgrade: boolean,
  kindOf: (type: string | undefined) => TypeKind,
): RawRoute | undefined {
  const segments = pathname.split("/");
  const other = OTHER_ROUTE.exec(pathname);
  let unknown: RawRoute | undefined;
  for (let at = 3; at < segments.length - 1; at++) {
    const [type, key] = [segments[at - 2]!, segments[at - 1]!];
    if (segments[at] !== "raw" || !type || !key) continue;
    const kind = kindOf(unescaped(type));
    if (!kind && unknown) continue;
    const prefix = segments.slice(0, at + 1).join("/");
    const route = { prefix, type, key, rest: segments.slice(at + 1) };
    // In `/chat/chat/raw/ask/say`, the mount may be `/chat` and the key `raw`.
    const partOfOther = other && other.index < prefix.length && kindOf(unescaped(other[1]!));
    if (kind === "raw" || (kind && !partOfOther)) return route;
    unknown ??= route;
  }
  // Answered as a type without a handler is, unless it may be the mount of something else.
  return other || upgrade ? undefined : unknown;
}

/**
 * The name that the rules see, and the path that the handler sees, which is the one spelling of that
 * name. `undefined` if an escape is malformed, or hides a separator or a control character.
 */
export function readRest(rest: readonly string[]): { name: string; path: string } | undefined {
  const segments = rest.map(unescaped);
  if (segments.some((segment) => segment === undefined || /[/\\\p{Cc}]|^\.\.?$/u.test(segment))) {
    return;
  }
  const name = segments.join("/");
  return { name, path: `/${encodeURI(name).replace(/[?#]/g, encodeURIComponent)}` };
}

/** A link or a browser's WebSocket can have no header, so its token is the parameter of RFC 6750. */
export function takeToken(search: string): { token: string | undefined; search: string } {
  const isToken = (pair: string) => new URLSearchParams(pair).has("access_token");
  const pairs = search.slice(1).split("&");
  const token = new URLSearchParams(pairs.find(isToken)).get("access_token") ?? undefined;
  // The others keep their spelling, which a signature may cover.
  const others = pairs.filter((pair) => !isToken(pair)).join("&");
  return { token, search: others && `?${others}` };
}
