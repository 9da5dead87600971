import { refsTo } from "../../core/durable/in_process.ts";
import type { HostedActors } from "../../core/durable/ref.ts";
import type { ActorTypes, DurableHost } from "../../core/durable/host/durable_host.ts";
import { failure } from "../../core/base/result.ts";
import { checkedDefinitions } from "../../core/durable/raw/handlers.ts";
import { durableBackend } from "../host/durable_backend.ts";
import type { RawRoute } from "../raw/route.ts";
import type { SocketLike } from "../transports/web_socket.ts";
import { BunAdapter, type BunHandlers, bunHandlers } from "./bun_sockets.ts";
import type { ServerContext } from "./caller_backend.ts";
import { Guard } from "./guard.ts";
import { asksForHealth, healthCheck } from "./health.ts";
import { serveHttp } from "./http.ts";
import { attachInspector } from "./http_inspector.ts";
import { badRequest, errorResponse, Rejection, responseToThrown } from "./http_io.ts";
import { type GuardOptions, limitsOf, type ServerLimits } from "./options.ts";
import { Projections } from "./projections.ts";
import { preflight, RawAdmission } from "./raw_admission.ts";
import { serveSocket } from "./socket.ts";
import { turnAway } from "./turn_away.ts";

/** Beyond this many at a time, a socket that finds the server full gets only a status. */
const MAX_TURNING_AWAY = 1_000;

/** How many requests the inspector may have under way beyond `maxConnections`. */
const ROOM_FOR_OPERATORS = 100;

type Upgraded = { socket: SocketLike; response: Response };

/** A function such as `Deno.upgradeWebSocket`, or Bun's server. Anything else is ignored. */
export type Upgrader = ((request: Request) => Upgraded | Promise<Upgraded>) | object;

/** What `createActorServer` gives. Its own `ref` is not subject to the access rules. */
export interface ActorServer<Actors = unknown> extends HostedActors<Actors> {
  /** Answers the HTTP API under any path and, given a way to upgrade, WebSockets. */
  readonly fetch: (request: Request, upgrader?: Upgrader) => Promise<Response>;
  /** For `Bun.serve`. */
  readonly websocket: BunHandlers;
  /** The limits in force. */
  readonly limits: Readonly<ServerLimits>;
}

/** Returns a function that upgrades the request. Both throw a `Rejection`. */
function upgradeWith(
  upgrader: Upgrader | undefined,
  request: Request,
): () => Promise<Upgraded> | Upgraded {
  const bun = upgrader as
    | { upgrade?(request: Request, options: { data: unknown }): boolean }
    | undefined;
  if (typeof upgrader !== "function" && !bun?.upgrade) {
    throw badRequest("This server was not given a way to upgrade to a WebSocket.", 501);
  }
  function refuse(): never {
    throw badRequest("This is not a valid WebSocket handshake.");
  }
  function upgrade(): Upgraded | Promise<Upgraded> {
    if (typeof upgrader === "function") return upgrader(request);
    const socket = new BunAdapter();
    if (!bun!.upgrade!(request, { data: socket })) refuse();
    return { socket, response: undefined as unknown as Response };
  }
  return () => {
    try {
      const upgrading = upgrade();
      return "then" in upgrading ? Promise.resolve(upgrading).catch(refuse) : upgrading;
    } catch {
      refuse();
    }
  };
}

/** Bun would cut a request off after ten seconds, though it may be waiting for a value or a handler. */
function allowToWait(upgrader: Upgrader | undefined, request: Request): void {
  (upgrader as { timeout?(request: Request, seconds: number): void } | undefined)?.timeout?.(
    request,
    255,
  );
}

function allowPage(response: Response, origin: string | null): Response {
  if (origin === null) return response;
  const headers = {
    "access-control-allow-origin": origin,
    "access-control-allow-credentials": "true",
    "access-control-allow-headers": response.headers.get("access-control-allow-headers") ??
      "authorization, content-type, idempotency-key, traceparent, tracestate",
  };
  response.headers.append("vary", "origin");
  for (const [name, value] of Object.entries(headers)) response.headers.set(name, value);
  return response;
}

/**
 * `openHost` is called only once the options have proved sound, with a function that hangs up on
 * all clients. `onVacant` is told whenever the last socket or request has ended.
 */
export function actorServer<Actors extends ActorTypes>(
  options: GuardOptions & { actors: Actors },
  openHost: (hangUpAll: () => void) => DurableHost,
  onVacant?: () => void,
): ActorServer<Actors> {
  const limits = limitsOf(options);
  const definitions = checkedDefinitions(options.actors ?? {});
  /** Hangs up on each open socket, and each raw request. */
  const sockets = new Set<() => void>();
  const hangUpAll = () => sockets.forEach((hangUp) => hangUp());
  const host = openHost(hangUpAll);
  const guard = new Guard(options, limits, host);
  const context: ServerContext = {
    host,
    guard,
    projections: new Projections(guard.views),
    backend: durableBackend(host),
    feeds: guard.views.projects ? undefined : new Map(),
    keepOpen(hangUp) {
      sockets.add(hangUp);
      return () => (sockets.delete(hangUp), checkVacancy());
    },
  };
  const raw = new RawAdmission(context, definitions);
  const health = healthCheck(host, options);
  if (host.tracer) host.tracer.countConnections = () => sockets.size;
  const refs = refsTo(host, options.actors);
  const inspector = guard.inspector = options.inspector &&
    attachInspector(options.inspector, context, options.actors, refs);
  let requests = 0;
  const checkVacancy = () => void (requests || sockets.size || onVacant?.());

  /** The sockets that are being told that the server is full. */
  let turningAway = 0;

  /** With `refusal`, only to give it that. */
  async function acceptSocket(
    request: Request,
    upgrader: Upgrader | undefined,
    refusal?: string,
  ): Promise<Response> {
    // Some runtimes do not let the request be read after the upgrade.
    const facts = { url: request.url, headers: new Headers(request.headers) };
    const upgrading = upgradeWith(upgrader, request)();
    const upgraded = "then" in upgrading ? await upgrading : upgrading;
    if (refusal) {
      turningAway++;
      turnAway(upgraded.socket, refusal, () => turningAway--);
      return upgraded.response;
    }
    let ended = false;
    const hangUp = serveSocket(
      context,
      upgraded.socket,
      facts,
      () => (ended = true, queueMicrotask(() => (sockets.delete(hangUp), checkVacancy()))),
    );
    if (!ended) sockets.add(hangUp);
    return upgraded.response;
  }

  async function serveRaw(
    request: Request,
    route: RawRoute,
    upgrade?: () => Upgraded | Promise<Upgraded>,
  ): Promise<Response> {
    const connection = await raw.admit(request, route, !!upgrade);
    // It counts once: from here on it is among the sockets, since it outlasts its `fetch`.
    requests--;
    sockets.add(connection.hangUp);
    connection.onStop(() => (sockets.delete(connection.hangUp), checkVacancy()));
    try {
      return upgrade
        ? (await connection.upgrade(upgrade)).response
        : await connection.respond(request);
    } catch (error) {
      connection.stop();
      throw error;
    } finally {
      requests++;
    }
  }

  async function fetch(request: Request, upgrader?: Upgrader): Promise<Response> {
    // An operator gets into a server that is full, and the pages of its `origins` have no way in here.
    const hasRoom = sockets.size + requests < limits.maxConnections + ROOM_FOR_OPERATORS;
    const inspected = hasRoom && inspector?.serve(request);
    if (inspected) {
      requests++;
      allowToWait(upgrader, request);
      return await inspected.finally(() => (requests--, checkVacancy()));
    }
    if (!guard.allowsOrigin(request)) {
      return errorResponse(
        new Rejection(failure("FORBIDDEN", "Pages of this origin may not call the server.")[1]),
      );
    }
    const origin = request.headers.get("origin");
    requests++;
    try {
      const wantsSocket = request.headers.get("upgrade")?.toLowerCase() === "websocket";
      const route = raw.routeOf(request, wantsSocket);
      // Also when it is full, which is no reason to restart it.
      if (!route && !wantsSocket && asksForHealth(request)) return await health();
      if (sockets.size + requests > limits.maxConnections) {
        const full = `The server has ${limits.maxConnections} connections, which is the limit.`;
        if (wantsSocket && !route && turningAway < MAX_TURNING_AWAY) {
          return await acceptSocket(request, upgrader, full);
        }
        throw new Rejection(failure("MAILBOX_FULL", full)[1]);
      }
      if (host.closed) throw new Rejection(failure("ACTOR_STOPPED", "The server is closing.")[1]);
      if (wantsSocket && route) {
        return await serveRaw(request, route, upgradeWith(upgrader, request));
      }
      if (wantsSocket) return await acceptSocket(request, upgrader);
      allowToWait(upgrader, request);
      if (route) return allowPage(preflight(request) ?? await serveRaw(request, route), origin);
      return allowPage(
        request.method === "OPTIONS"
          ? new Response(null, { status: 204 })
          : await serveHttp(context, request),
        origin,
      );
    } catch (error) {
      return allowPage(responseToThrown(error, host), origin);
    } finally {
      requests--;
      checkVacancy();
    }
  }

  const close = () => host.close().finally(hangUpAll);
  const server = {
    fetch,
    limits,
    close,
    websocket: bunHandlers(limits.maxMessageBytes),
    [Symbol.asyncDispose]: close,
  };
  return Object.assign(refs, server);
}
