/**
 * Runs an actor server on Node. Needs the package `ws`.
 *
 * ```ts
 * import { defineActor } from "@greenroom/actors";
 * import { memoryStore } from "@greenroom/actors/durable";
 * import { serve } from "@greenroom/actors/node";
 * import { createActorServer } from "@greenroom/actors/server";
 * import { tokenAuth } from "@greenroom/actors/tokens";
 *
 * const rules = tokenAuth(crypto.getRandomValues(new Uint8Array(32)));
 * const server = createActorServer({ actors: { note: defineActor({}) }, store: memoryStore(), ...rules });
 * const { url, close } = await serve(server);
 * console.log(url);
 * await close();
 * ```
 *
 * @module
 */
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { clearImmediate, setImmediate } from "node:timers";
import { WebSocketServer } from "ws";
import type { ActorServer } from "../../bridge/server/server.ts";
import { expectAmounts } from "../../core/base/options.ts";
import { logError } from "../../core/base/report.ts";
import { bodyOf, PATIENCE_MS } from "./node_body.ts";

/** How long requests and sockets get to end by themselves, once the actors have stopped. */
const LINGER_MS = 1_000;

/** After this much silence, TCP checks that a WebSocket's peer is still there. */
const PROBE_AFTER_MS = 30_000;

/** About the most that a socket's timer takes. */
const LONGEST_KEEP_ALIVE_MS = 2e9;

/** Options of `serve`. */
export interface ServeOptions {
  /** Default: a free one. */
  port?: number;
  /** Default `127.0.0.1`, which only this machine can reach. */
  hostname?: string;
  /**
   * How long an idle HTTP connection stays open. It has to outlast that of a load balancer, which
   * would otherwise send a request down a connection that is closing. Default 65,000.
   */
  keepAliveMs?: number;
}

/** What `serve` resolves to. */
export interface Served {
  /** Where it listens, such as `http://127.0.0.1:8080`. */
  url: string;
  /** Closes the actor server, and then the port. */
  close(): Promise<void>;
}

/** Some clients offer an upgrade to HTTP/2 with an ordinary request. */
function wantsWebSocket({ method, headers }: IncomingMessage): boolean {
  return method === "GET" && headers.upgrade?.toLowerCase() === "websocket";
}

/**
 * Writes a body as fast as the client reads it. One that is all there gets a `Content-Length`.
 * Rejects if the body fails, or `closed` aborts.
 */
async function sendBody(
  body: ReadableStream<Uint8Array>,
  outgoing: ServerResponse,
  closed: AbortSignal,
): Promise<void> {
  const reader = body.getReader();
  const cancel = () => void reader.cancel().catch(() => {});
  if (closed.aborted) cancel();
  else closed.addEventListener("abort", cancel);
  let first: Uint8Array | undefined;
  let streaming = false;
  function stream() {
    if (streaming) return;
    streaming = true;
    if (first) outgoing.write(first);
    else outgoing.flushHeaders();
    first = undefined;
  }
  const immediate = setImmediate(stream);
  try {
    for (let next; !(next = await reader.read()).done;) {
      if (!streaming && !first) first = next.value;
      else if ((stream(), !outgoing.write(next.value))) {
        await once(outgoing, "drain", { signal: closed });
      }
    }
    outgoing.end(first);
  } finally {
    clearImmediate(immediate);
  }
}

function toRequest(incoming: IncomingMessage, signal?: AbortSignal): Request {
  const headers = new Headers();
  for (const [name, values] of Object.entries(incoming.headers)) {
    for (const value of [values ?? []].flat()) {
      headers.append(name, value);
    }
  }
  const hasBody = signal && incoming.method !== "GET" && incoming.method !== "HEAD";
  // Only the host is taken from the header, which could otherwise smuggle a path in.
  const { origin } = new URL(`http://${incoming.headers.host ?? "localhost"}`);
  const init = {
    method: incoming.method,
    headers,
    signal,
    body: hasBody ? bodyOf(incoming) : null,
    duplex: "half",
  };
  return new Request(origin + incoming.url, init as RequestInit);
}

/**
 * Serves WebSockets and the HTTP API on every path. To serve more on the same port, pass
 * `{ ...server, fetch }` with a `fetch` of your own.
 */
export async function serve(
  server: Pick<ActorServer, "fetch" | "close" | "limits">,
  { port = 0, hostname = "127.0.0.1", keepAliveMs = 65_000 }: ServeOptions = {},
): Promise<Served> {
  expectAmounts({ keepAliveMs });
  const sockets = new WebSocketServer({
    noServer: true,
    maxPayload: server.limits.maxMessageBytes,
  });

  async function respond(
    incoming: IncomingMessage,
    ...rest: [signal?: AbortSignal, upgrader?: object]
  ): Promise<Response> {
    let request: Request;
    try {
      request = toRequest(incoming, rest[0]);
    } catch {
      return new Response(null, { status: 400 });
    }
    try {
      return await server.fetch(request, rest[1]);
    } catch (error) {
      logError(error);
      return new Response(null, { status: 500 });
    }
  }

  async function answer(incoming: IncomingMessage, outgoing: ServerResponse) {
    const controller = new AbortController();
    outgoing.on("close", () => controller.abort());
    const response = await respond(incoming, controller.signal);
    // The rest of a refused body is not read, so the connection cannot be used again.
    if (!incoming.complete) outgoing.setHeader("connection", "close");
    for (const [name, value] of response.headers) outgoing.appendHeader(name, value);
    outgoing.statusCode = response.status;
    // A wrong length would have the rest of the body taken for the next response.
    outgoing.strictContentLength = true;
    if (response.body) await sendBody(response.body, outgoing, controller.signal);
    else outgoing.end();
  }

  const http = createServer(
    { shouldUpgradeCallback: wantsWebSocket } as object,
    (incoming, outgoing) => void answer(incoming, outgoing).catch(() => outgoing.destroy()),
  );
  // To Node, 0 is no limit.
  http.keepAliveTimeout = keepAliveMs > LONGEST_KEEP_ALIVE_MS ? 0 : Math.ceil(keepAliveMs) || 1;
  // This one runs for a connection that a balancer has opened ahead of its first request.
  http.headersTimeout = Math.min(Math.max(http.headersTimeout, keepAliveMs), PATIENCE_MS);
  // It would cut a long upload, such as an import, however well that goes. `bodyOf` has its own.
  http.requestTimeout = 0;
  http.on("upgrade", async (incoming, raw, head) => {
    let upgraded = false;
    raw.on("error", () => raw.destroy());

    const upgrade = () =>
      new Promise((resolve, reject) => {
        upgraded = true;
        if (raw.destroyed) return reject(new Error("The client has gone."));
        (raw as Socket).setKeepAlive(true, PROBE_AFTER_MS);
        // For a bad handshake `ws` answers and closes by itself, and never calls back.
        raw.once("close", reject);
        sockets.handleUpgrade(incoming, raw, head, (socket) =>
          resolve({ socket, response: new Response() }));
      });
    // A Node that lacks `shouldUpgradeCallback` brings every upgrade here, without its body.
    const status = wantsWebSocket(incoming)
      ? (await respond(incoming, undefined, upgrade)).status
      : 400;
    if (!upgraded) {
      raw.end(
        `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\n\r\n`,
        () => raw.destroy(),
      );
    }
  });
  await once(http.listen(port, hostname), "listening");

  let closing: Promise<void> | undefined;
  async function close() {
    await server.close();
    const timer = setTimeout(() => {
      http.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
    }, LINGER_MS);
    await new Promise((resolve) => http.close(resolve));
    clearTimeout(timer);
  }
  const host = hostname.includes(":") ? `[${hostname}]` : hostname;
  return {
    url: `http://${host}:${(http.address() as AddressInfo).port}`,
    close: () => closing ??= close(),
  };
}
