import { Ask } from "../../core/actor/ask.ts";
import { failure } from "../../core/base/result.ts";
import type { Definition } from "../../core/define_actor/blueprint.ts";
import { lacksHandler } from "../../core/durable/raw/handlers.ts";
import { tooLarge } from "../protocol.ts";
import { type RawRoute, rawRouteOf, readRest, takeToken, unescaped } from "../raw/route.ts";
import type { ServerContext } from "./caller_backend.ts";
import { idOf } from "./http.ts";
import { badRequest, Rejection } from "./http_io.ts";
import { RawConnection } from "./raw.ts";
import { TOKEN } from "./socket.ts";

const BAD_PATH =
  "The path has a % that is not an escape, or an escaped slash, backslash or control character.";

/** The request as `authenticate` sees it: with a token from the query in the usual header. */
function withToken(request: Request, token: string | undefined): Request {
  if (!token || !TOKEN.test(token)) return request;
  const headers = new Headers(request.headers);
  headers.set("authorization", `Bearer ${token}`);
  return new Request(request.url, { method: request.method, headers });
}

/** The answer to a page's question whether it may send a request, if this is one. */
export function preflight({ method, headers }: Request): Response | undefined {
  const wanted = headers.get("access-control-request-method");
  if (method !== "OPTIONS" || !wanted) return;
  return new Response(null, {
    status: 204,
    headers: {
      "access-control-allow-methods": wanted,
      "access-control-allow-headers": headers.get("access-control-request-headers") ?? "",
    },
  });
}

/** The way in to a server's raw handlers. */
export class RawAdmission {
  readonly #context: ServerContext;
  readonly #definitions: Map<string, Definition | undefined>;

  constructor(context: ServerContext, definitions: Map<string, Definition | undefined>) {
    this.#context = context;
    this.#definitions = definitions;
  }

  routeOf({ url }: Request, upgrade: boolean): RawRoute | undefined {
    if (!url.includes("/raw/")) return;
    return rawRouteOf(new URL(url).pathname, upgrade, (type) => {
      if (type === undefined || !this.#definitions.has(type)) return;
      const { onRequest, onWebSocket } = this.#definitions.get(type) ?? {};
      return onRequest || onWebSocket ? "raw" : "plain";
    });
  }

  /** Applies the server's rules. Throws a `Rejection`, having woken nothing. */
  async admit(request: Request, route: RawRoute, upgrade: boolean): Promise<RawConnection> {
    const context = this.#context;
    const { guard } = context;
    const [type, key, rest] = [unescaped(route.type), unescaped(route.key), readRest(route.rest)];
    if (type === undefined || key === undefined || !rest) throw badRequest(BAD_PATH);
    const url = new URL(request.url);
    const { token, search } = takeToken(url.search);
    const caller = await guard.authenticate(withToken(request, token));
    if (!caller) {
      throw new Rejection(failure("UNAUTHENTICATED", "The request has no valid credentials.")[1]);
    }
    if (request.bodyUsed) {
      throw new Error("authenticate has read the body of a request for onRequest. Read a clone().");
    }
    const actorid = idOf(type, key);
    // In this order, so that a rule never sees the action for an actor that has no such handler.
    const refusal = lacksHandler(this.#definitions.get(type), actorid, upgrade) ??
      await guard.refuse(caller, { kind: "request", actorid, name: rest.name, extra: undefined });
    if (refusal) throw new Rejection(refusal);
    const declared = Number(request.headers.get("content-length"));
    const { maxBodyBytes } = guard.limits;
    if (declared > maxBodyBytes) throw new Rejection(tooLarge(declared, maxBodyBytes));

    const headers = new Headers(request.headers);
    headers.set("x-forwarded-prefix", route.prefix);
    const head = {
      url: url.origin + rest.path + search,
      method: request.method,
      headers: [...headers],
    };
    return new RawConnection(context, new Ask(actorid, rest.name, undefined, caller), head);
  }
}
