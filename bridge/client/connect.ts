/**
 * Refs to the durable actors of a server.
 *
 * ```ts no-run
 * import { connect } from "@greenroom/actors/client";
 *
 * const remote = connect("https://shop.example/actors", {
 *   token: () => fetch("/token").then((response) => response.text()),
 * });
 * const [count, error] = await remote.ref("basket", ["acme", "u1"]).ask("add", "fern");
 * ```
 *
 * @module
 */
import { type DurableActors, type DurableLink, DurableRef } from "../../core/durable/ref.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect, expectAmounts } from "../../core/base/options.ts";
import { logError, reportTo } from "../../core/base/report.ts";
import { failure, messageOf } from "../../core/base/result.ts";
import type { Telemetry } from "../../core/system/telemetry.ts";
import { entriesOf } from "../../core/system/snapshot_entries.ts";
import type { ActorSnapshot, AnyAsks, AnyTopics, ErrorHandler } from "../../core/base/types.ts";
import type { Watchable } from "../../core/topics/watchable.ts";
import type { BridgeStatus } from "./connection.ts";
import type { LocalOption } from "./local_hooks.ts";
import { Pacer } from "./pacer.ts";
import type { DurableAsks } from "./durable_asks.ts";
import type { DurableTopics } from "./durable_topics.ts";
import { DurableRemote } from "./durable_remote.ts";
import {
  AUTHENTICATE,
  AUTHENTICATED,
  DEFAULT_MAX_MESSAGE_BYTES,
  SERVER_FULL,
  UNAUTHENTICATED,
} from "../protocol.ts";
import { PiecewiseSocket } from "../slow_link/piecewise_socket.ts";
import type { TransportListener } from "../transport.ts";
import { socketUrl } from "../transports/socket_url.ts";
import {
  type SocketLike,
  type WebSocketOptions,
  WebSocketTransport,
} from "../transports/web_socket.ts";
import { remoteActors } from "./remote_actors.ts";
import { remoteDurableLink } from "./durable_link.ts";

/** Options of `connect`. */
export interface ConnectOptions extends WebSocketOptions {
  /** Reaches `authenticate` as a bearer token. A function is called again for each connection. */
  token?: string | undefined | (() => string | undefined | Promise<string | undefined>);
  /** What the page was rendered from. Refs show its values until live ones come. */
  snapshot?: ActorSnapshot | undefined;
  /** How long an ask waits for its answer, through any number of reconnections. Default 30,000. */
  timeoutMs?: number;
  /** Hears of every error that no caller can receive. Default `console.error`. */
  onError?: ErrorHandler;
  /** For traces and metrics: `telemetry()`, from the entry `/otel`. */
  telemetry?: Telemetry | undefined;
  /** A result of `localFirst()`, for asks that show at once and wait offline. */
  local?: LocalOption | undefined;
  /** For Node 20, which has none of its own: the `ws` package's. */
  WebSocket?: new (url: string) => SocketLike;
}

/** What `connect` gives. */
export interface RemoteActors<Actors> extends DurableActors<Actors> {
  /** Whether the link is up. */
  readonly status: Watchable<BridgeStatus>;
}

type AnyActors = Record<
  string,
  new (input?: unknown) => { "~types"?: { asks: AnyAsks; topics: AnyTopics } }
>;

/** Connects on the first ask or subscription, and from then on reconnects, resubscribes and resends by itself. */
export function connect<Actors = AnyActors>(
  url: string | URL,
  options: ConnectOptions = {},
): RemoteActors<Actors> {
  const { token, snapshot = {}, timeoutMs = 30_000, onError = logError } = options;
  // A server that renders from a snapshot has the page's relative URL, and never uses it.
  if (!options.snapshot) socketUrl(url);
  const report = (error: unknown, actorid = "", source = "bridge") =>
    reportTo(onError, error, { actorid, source });
  const local = options.local?.[INTERNALS];
  expect(local || !options.local, "local", "a result of localFirst()", options.local);
  expectAmounts({ timeoutMs });

  let caller: string | undefined;
  /** The server's records of asks are per caller, so one sent again as another would run twice. */
  function actAs(next: string) {
    if (caller && caller !== next) {
      remote.asks.failAll(
        failure("INTERRUPTED", "The client became another caller while the ask waited.")[1],
      );
      (remote.topics as DurableTopics).forgetRemembered();
    }
    caller = next;
  }

  /** The socket that was last opened. */
  let opened: PiecewiseSocket | undefined;

  async function fetchToken(): Promise<string | undefined> {
    const asks = remote.asks as DurableAsks;
    try {
      const bearer = await (typeof token === "function" ? token() : token);
      asks.obstacle = undefined;
      return bearer;
    } catch (error) {
      asks.obstacle = `token() failed: ${messageOf(error)}`;
      local?.dialled();
      throw error;
    }
  }

  async function dial(): Promise<SocketLike> {
    const Socket = options.WebSocket ?? globalThis.WebSocket;
    expect(Socket, "Without a global one, the option WebSocket", "the ws package's", Socket);
    const bearer = await fetchToken();
    const socket = new PiecewiseSocket(new Socket(socketUrl(url)), {
      features: {},
      maxMessageBytes: DEFAULT_MAX_MESSAGE_BYTES,
      // An answer may be behind a long message, or be one. That is no fault of the actor's.
      onCarrying: (ms) => remote.asks.waiting.forEach((ask) => ask.due += ms),
    });
    // A message, since a browser cannot set a header here, and a URL ends up in logs.
    socket.addEventListener("open", () => {
      socket.send(AUTHENTICATE + (bearer ?? ""));
      socket.introduce();
      opened = socket;
    });
    socket.addEventListener("close", ({ code, reason }: CloseEvent) => {
      if (code !== SERVER_FULL) return;
      const [, error] = failure("MAILBOX_FULL", `${reason}`);
      // One that was sent before may have run, so it goes on waiting for a server that can tell.
      for (const { id, firstSent } of remote.asks.waiting.values()) {
        if (!firstSent) remote.asks.withdraw(id, [null, error]);
      }
      report(error);
    });
    socket.addEventListener("message", ({ data }: MessageEvent) => {
      if (typeof data === "string" && data.startsWith(AUTHENTICATED)) return actAs(data);
      if (data !== UNAUTHENTICATED) return;
      const [, error] = failure(
        "UNAUTHENTICATED",
        "The server does not accept this client's credentials.",
      );
      remote.asks.failAll(error);
      (remote.topics as DurableTopics).outOfReach(error);
      report(error);
    });
    local?.dialled(socket, bearer);
    return socket;
  }

  const transport = new WebSocketTransport(
    () => dial().catch((error) => (report(error), Promise.reject(error))),
    options,
  );
  /** Set until the first use, so that rendering on a server opens nothing. */
  let unopened: TransportListener | undefined;
  const remote = new DurableRemote(
    {
      listen: (listener) => void (unopened = listener),
      send: (message) => transport.send(message),
      close: () => (unopened = undefined, transport.close()),
    },
    { onError, heartbeatMs: Infinity, telemetry: options.telemetry },
    local?.Topics,
  );
  remote.connection.pacing = new Pacer(remote, () => opened?.peer);
  function open() {
    if (unopened) transport.listen(unopened);
    unopened = undefined;
  }
  for (const [actorid, values] of entriesOf(snapshot)) {
    for (const [topic, value] of entriesOf(values)) {
      remote.topics.remember(actorid, topic, value);
    }
  }
  local?.attach({ remote, open, report });

  return remoteActors<Actors>(remote, "remote", (type, key, { input, ...others } = {}) => {
    const { caller } = others as { caller?: unknown };
    expect(caller === undefined, "A client's caller", "left to the server's authenticate", caller);
    const link = remoteDurableLink(remote, timeoutMs, type, key, input);
    const lazy: DurableLink = {
      ...link,
      hydrated: snapshot[link.actorid],
      ask: (...args) => (open(), link.ask(...args)),
      open: () => (open(), link.open()),
    };
    return new DurableRef(local?.wrap(lazy, input) ?? lazy);
  });
}
