import { FEATURES, PIECE, PING, PONG, RECEIPT, WAIT } from "../protocol.ts";
import { OPEN } from "../transport.ts";
import type { SocketLike } from "../transports/web_socket.ts";
import { SendQueue } from "./send_queue.ts";

/** After `PIECE`: where it starts in its message, and how long that is. */
const PLACE = /^(\d{1,10}) (\d{1,10})\n/;

/** What one side tells the other after `FEATURES`. That it says so at all means it knows pieces. */
export interface Features {
  /** A server's limits. `null` is none. */
  readonly maxAsksInFlight?: number | null;
  readonly maxPerSecond?: number | null;
  /** Whether a server keeps marks of its clients' queues. */
  readonly marks?: boolean;
}

export interface PiecewiseOptions {
  readonly features: Features;
  /** The socket is closed if the pieces of a longer message arrive. */
  readonly maxMessageBytes: number;
  /** Told of time that the link has spent on a long message, in either direction. */
  readonly onCarrying?: (ms: number) => void;
}

type Socket = SocketLike & { terminate?(): void };
type Listener = (event: { data: unknown }) => void;

/**
 * A socket whose long messages travel in pieces, if both sides know how. A WebSocket shows nothing of
 * a message until all of it is there, so a slow link would look dead. Here each piece and each
 * receipt is passed on as a `PONG`.
 */
export class PiecewiseSocket implements SocketLike {
  /** Set once the other side has said what it knows. */
  peer: Features | undefined;
  readonly queue: SendQueue;
  readonly #socket: Socket;
  readonly #options: PiecewiseOptions;
  readonly #listeners: Listener[] = [];
  #introduced = false;
  #partial = "";
  #carriedUntil = 0;

  constructor(socket: Socket, options: PiecewiseOptions) {
    this.#socket = socket;
    this.#options = options;
    this.queue = new SendQueue((text) => this.#sendNow(text));
    (socket as WebSocket).addEventListener("message", (event) => this.#receive(event));
  }

  get readyState(): number {
    return this.#socket.readyState;
  }

  /** Less the message that is under way, which is not a sign that the other side has stopped reading. */
  get bufferedAmount(): number {
    const { inFlight, backlog } = this.queue;
    return Math.max((this.#socket.bufferedAmount ?? 0) - 3 * inFlight, 0) + backlog;
  }

  /** The client does this first, and the server in answer. */
  introduce(): void {
    if (!this.#introduced) this.#sendNow(FEATURES + JSON.stringify(this.#options.features));
    this.#introduced = true;
  }

  send(message: string): void {
    // Pieces are signs of life already, and a server that knows none does not know this either.
    if (message === WAIT) return;
    if (this.peer && message !== PING && message !== PONG) this.queue.add(message);
    else this.#socket.send(message);
  }

  close(): void {
    this.queue.flush();
    this.#socket.close();
  }

  terminate(): void {
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#socket.close();
  }

  addEventListener(type: string, listener: (event: never) => void): void {
    if (type === "message") this.#listeners.push(listener as Listener);
    else (this.#socket as WebSocket).addEventListener(type, listener as EventListener);
  }

  #sendNow(text: string): void {
    if (this.readyState === OPEN) this.#socket.send(text);
  }

  #receive(event: { data: unknown }): void {
    const { data } = event;
    if (typeof data === "string" && this.peer) {
      if (data === RECEIPT) return this.#carried(this.queue.receipt());
      if (data.startsWith(PIECE)) return this.#join(data.slice(PIECE.length));
    } else if (typeof data === "string" && data.startsWith(FEATURES)) {
      try {
        this.peer = { ...JSON.parse(data.slice(FEATURES.length)) };
      } catch {
        return this.terminate();
      }
      return this.introduce();
    }
    this.#emit(event);
  }

  #join(piece: string): void {
    const [place = "", start = NaN, total = NaN] = PLACE.exec(piece) ?? [];
    const before = +start ? this.#partial : "";
    const text = before + piece.slice(place.length);
    const fits = text.length <= +total && +total <= this.#options.maxMessageBytes;
    if (+start !== before.length || !fits) return this.terminate();
    const whole = text.length === +total;
    this.#partial = whole ? "" : text;
    this.#sendNow(RECEIPT);
    this.#carried(before ? 0 : Date.now());
    if (whole) this.#emit({ data: text });
  }

  /** The link has been carrying pieces from `since`, or from when this was last called. */
  #carried(since = Date.now()): void {
    const ms = Date.now() - Math.max(since, this.#carriedUntil);
    this.#carriedUntil = Date.now();
    if (ms > 0) this.#options.onCarrying?.(ms);
    this.#emit({ data: PONG });
  }

  #emit(event: { data: unknown }): void {
    for (const listener of this.#listeners) listener(event);
  }
}
