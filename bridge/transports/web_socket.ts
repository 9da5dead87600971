/**
 * The bridge over a WebSocket.
 *
 * ```ts no-run
 * import { ActorBridgeClient } from "@greenroom/actors/bridge";
 * import { WebSocketTransport } from "@greenroom/actors/bridge/websocket";
 *
 * const client = new ActorBridgeClient(new WebSocketTransport("wss://example.com/actors"));
 * client.status.subscribe((status) => document.body.dataset.link = status);
 * ```
 *
 * @module
 */
import { backoffDelays } from "../../core/base/backoff.ts";
import { expect, expectAmounts } from "../../core/base/options.ts";
import { startTimer } from "../../core/base/timer.ts";
import { openEnvelope, PING, PONG, WAIT } from "../protocol.ts";
import {
  type ActorTransport,
  OPEN,
  STOPPED_READING,
  type TransportListener,
} from "../transport.ts";
import { onPageLife } from "./page_life.ts";
import { socketUrl } from "./socket_url.ts";

const MAX_SILENCE_LIMIT = 32;
const LONG_MESSAGE = 10_000;

/** What is used of a `WebSocket`. The `ws` package's has it too. */
export interface SocketLike {
  /** 0 while connecting, 1 while open. */
  readonly readyState: number;
  /** The bytes that have not gone out yet. */
  readonly bufferedAmount?: number;
  /** Sends text. */
  send(message: string): void;
  /** Starts to close. */
  close(): void;
  /** Listens to `open`, `message`, `error` and `close`. */
  addEventListener(...args: never): void;
}

/** Options of a `WebSocketTransport`. */
export interface WebSocketOptions {
  /** The longest first wait before connecting again; it doubles each time. Default 250. */
  initialDelayMs?: number;
  /** The longest wait. Default 10,000. */
  maxDelayMs?: number;
  /** A silent link is pinged after one of these, and given up after two more. Default 10,000. */
  heartbeatMs?: number;
  /** The link is dropped when this much has not gone out. Default 64 MiB. */
  maxBufferedBytes?: number;
}

/** A transport over a WebSocket. */
export class WebSocketTransport implements ActorTransport {
  /** Strangers can be at the other end. */
  readonly network = true;
  readonly #dial: () => SocketLike | Promise<SocketLike>;
  readonly #reconnects: boolean;
  readonly #delayBefore: (attempt: number) => number;
  readonly #heartbeatMs: number;
  readonly #maxBufferedBytes: number;
  #listener: TransportListener | undefined;
  #socket: SocketLike | undefined;
  /** Counts hang-ups, so that a socket that is dialled too late is not used. */
  #line = 0;
  #failures = 0;
  #silence = 0;
  /** The silent heartbeats that are borne. A link that seems dead may be busy with a long message. */
  #silenceLimit = 2;
  /** When the other side first spoke the bridge's protocol on this socket. */
  #servedSince = Infinity;
  /** Of the heartbeat, or of the wait before the next attempt. */
  #stopTimer: (() => void) | undefined;
  #stopWatchingPage: (() => void) | undefined;

  /**
   * Given a URL, or a function that makes a socket, it connects and keeps reconnecting. Given a
   * socket, such as one that a server has accepted, it ends with that socket.
   */
  constructor(
    target: string | URL | SocketLike | (() => SocketLike | Promise<SocketLike>),
    options: WebSocketOptions = {},
  ) {
    const {
      initialDelayMs = 250,
      maxDelayMs = 10_000,
      heartbeatMs = 10_000,
      maxBufferedBytes = 64 * 2 ** 20,
    } = options;
    expectAmounts({ heartbeatMs, maxBufferedBytes });
    if (typeof target === "string" || target instanceof URL) {
      const url = socketUrl(target);
      expect(
        globalThis.WebSocket,
        "Without a global WebSocket, the target",
        "a function that makes one",
        `${target}`,
      );
      this.#dial = () => new WebSocket(url);
    } else {
      expect(
        typeof target === "function" || target?.addEventListener,
        "The target",
        "a URL, a socket or a function",
        target,
      );
      this.#dial = typeof target === "function" ? target : () => target;
    }
    this.#reconnects = typeof target !== "object" || target instanceof URL;
    this.#delayBefore = backoffDelays({ backoff: "exponential", initialDelayMs, maxDelayMs });
    this.#heartbeatMs = heartbeatMs;
    this.#maxBufferedBytes = maxBufferedBytes;
  }

  /** Called by the host or client. */
  listen(listener: TransportListener): void {
    expect(!this.#listener, "transport", "one that nothing else uses", "a used one");
    this.#listener = listener;
    if (this.#reconnects) {
      this.#stopWatchingPage = onPageLife(() => {
        listener.down();
        this.#hangUp();
      }, () => this.#connect());
    }
    this.#connect();
  }

  /** Called by the host or client. */
  send(message: string): void {
    const socket = this.#socket;
    if (socket?.readyState !== OPEN) return;
    // An accepted socket gets no second try, at which it could be more patient.
    if (this.#reconnects && message.length > LONG_MESSAGE) socket.send(WAIT);
    if ((socket.bufferedAmount ?? 0) <= this.#maxBufferedBytes) return socket.send(message);
    // Not at once: the owner is in the middle of sending.
    this.#hangUp(true);
    const line = this.#line;
    Promise.resolve().then(() => line === this.#line && this.#fail(STOPPED_READING));
  }

  /** Called by the host or client. */
  close(): void {
    this.#stopWatchingPage?.();
    this.#hangUp();
  }

  async #connect(): Promise<void> {
    const line = this.#line;
    const listener = this.#listener!;
    this.#silence = 0;
    this.#servedSince = Infinity;
    this.#beat();
    let socket: SocketLike;
    try {
      const dialled = this.#dial();
      // An accepted socket may have messages already, so do not wait without need.
      socket = "then" in dialled ? await dialled : dialled;
    } catch (error) {
      if (line === this.#line) this.#fail(error);
      return;
    }
    const on = (type: string, handle: (event: MessageEvent) => void) =>
      (socket as WebSocket).addEventListener(
        type,
        (event) => line === this.#line && handle(event as MessageEvent),
      );
    on("open", () => listener.up());
    on("message", ({ data }) => this.#receive(data));
    on("error", () => this.#fail("the socket failed."));
    on("close", () => this.#fail("the socket was closed."));
    if (line !== this.#line) return socket.close();
    this.#socket = socket;
    if (socket.readyState > OPEN) this.#fail("the socket was closed.");
    else if (socket.readyState === OPEN && this.#reconnects) listener.up();
  }

  #receive(data: unknown): void {
    this.#silence = data === WAIT ? -MAX_SILENCE_LIMIT : 0;
    if (data === PING) this.send(PONG);
    else if (data === PONG) this.#silenceLimit = 2;
    else {
      if (this.#servedSince === Infinity && openEnvelope(data)) this.#servedSince = Date.now();
      this.#listener!.message(data);
    }
  }

  #beat(): void {
    this.#stopTimer = startTimer(this.#heartbeatMs, () => {
      const served = this.#servedSince < Infinity;
      if (++this.#silence > (served ? this.#silenceLimit : 2)) {
        if (served && this.#silenceLimit < MAX_SILENCE_LIMIT) this.#silenceLimit *= 2;
        return this.#fail("the link is dead.");
      }
      this.#beat();
      this.send(PING);
    });
  }

  #hangUp(abruptly?: boolean): void {
    const socket = this.#socket as (SocketLike & { terminate?(): void }) | undefined;
    this.#line++;
    this.#socket = undefined;
    this.#stopTimer?.();
    // A closing handshake over a dead link would hold the socket for a long time.
    if (abruptly && socket?.terminate) socket.terminate();
    else socket?.close();
  }

  #fail(reason: unknown): void {
    this.#hangUp(true);
    if (!this.#reconnects) return this.#listener!.closed(reason);
    // A server that refuses, or hangs up at once, must not be redialled at full speed.
    if (Date.now() - this.#servedSince >= this.#delayBefore(3)) this.#failures = 0;
    // Jitter, so that the clients of a server that has restarted do not all come back at once.
    const delay = this.#delayBefore(++this.#failures) * (1 - Math.random() / 2);
    this.#stopTimer = startTimer(delay, () => this.#connect());
    this.#listener!.down(reason);
  }
}
