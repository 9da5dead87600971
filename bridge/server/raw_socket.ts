import type { Lifetime } from "../../core/base/lifetime.ts";
import { startTimer } from "../../core/base/timer.ts";
import {
  ABNORMAL,
  INTERNAL_ERROR,
  POLICY_VIOLATION,
  type SocketData,
  type SocketEnd,
  TOO_BIG,
  weightOf,
} from "../../core/durable/raw/call.ts";
import { bytesIn } from "../../core/values/binary.ts";
import { bytesOf } from "../protocol.ts";
import { OPEN } from "../transport.ts";
import type { SocketLike } from "../transports/web_socket.ts";
import { type ServerContext, tokenBucket } from "./caller_backend.ts";

/** How long the two ends have to confirm a close. */
const CLOSING_MS = 2_000;

type Closure = [code: number, reason: string];

/** A client's socket, as the actor's end sees it. It holds the client to the server's limits. */
export class ClientSocket implements SocketEnd {
  readonly maxHeldBytes: number;
  readonly #context: ServerContext;
  /** Stopped once both ends have closed, or have had their time. */
  readonly #life: Lifetime;
  #socket: (WebSocket & { terminate?(): void }) | undefined;
  #actor: SocketEnd | undefined;
  /** What the actor has sent before the socket was open. */
  #early: SocketData[] | undefined = [];
  #earlyBytes = 0;
  #closure: Closure | undefined;
  #actorClosed = false;
  #clientClosed = false;

  constructor(context: ServerContext, life: Lifetime) {
    this.#context = context;
    this.#life = life;
    this.maxHeldBytes = context.guard.limits.maxBufferedBytes;
  }

  message(data: SocketData): void {
    const { maxBufferedBytes } = this.#context.guard.limits;
    const socket = this.#socket;
    if (this.#closure) return;
    if ((this.#early ? this.#earlyBytes : socket!.bufferedAmount) > maxBufferedBytes) {
      const message =
        `A client was dropped with over ${maxBufferedBytes} bytes unread (limits.maxBufferedBytes).`;
      this.#context.host.report(new Error(message), "", "server");
      this.hangUp(POLICY_VIOLATION, "Too much is unread.");
    } else if (this.#early) {
      this.#early.push(data);
      this.#earlyBytes += weightOf(data);
    } else if (socket!.readyState === OPEN) socket!.send(data as string);
  }

  close(code: number, reason: string): void {
    this.#actorClosed = true;
    this.#closeWith([code, reason]);
  }

  /** Closes both ends. */
  hangUp(code: number, reason: string): void {
    if (this.#closure) return;
    this.#closeWith([code, reason]);
    this.#actor?.close(code, reason);
  }

  /** The actor has accepted, and the request is upgraded. */
  join(accepted: SocketLike, actor: SocketEnd): void {
    const { maxMessageBytes, maxPerSecond } = this.#context.guard.limits;
    const socket = this.#socket = accepted as WebSocket & { terminate?(): void };
    const allowed = tokenBucket(maxPerSecond);
    this.#actor = actor;
    socket.binaryType = "arraybuffer";
    socket.addEventListener("message", ({ data }) => {
      if (this.#closure) return;
      const message = typeof data === "string" ? data : new Uint8Array(bytesIn(data));
      const bytes = typeof data === "string" ? bytesOf(data, maxMessageBytes) : message.length;
      if (bytes > maxMessageBytes) {
        this.hangUp(TOO_BIG, `A message is over the limit of ${maxMessageBytes} bytes.`);
      } else if (allowed()) actor.message(message);
      else this.hangUp(POLICY_VIOLATION, `More than ${maxPerSecond} messages a second.`);
    });
    const closed = ({ code = ABNORMAL, reason = "" }: Partial<CloseEvent>) => {
      this.#clientClosed = true;
      this.hangUp(code || ABNORMAL, reason);
      this.#stopIfClosed();
    };
    socket.addEventListener("close", closed);
    socket.addEventListener("error", () => this.hangUp(ABNORMAL, ""));
    this.#life.onStop(() => this.#clientClosed || socket.terminate?.());
    if (this.#closure && !this.#actorClosed) actor.close(...this.#closure);
    if (socket.readyState > OPEN) closed({});
    else if (socket.readyState === OPEN) this.#opened();
    else socket.addEventListener("open", () => this.#opened());
  }

  #opened(): void {
    const early = this.#early ?? [];
    this.#early = undefined;
    for (const data of early) this.#socket!.send(data as string);
    if (this.#closure) this.#sendClose();
  }

  #closeWith(closure: Closure): void {
    if (!this.#closure) {
      this.#closure = closure;
      this.#life.onStop(startTimer(CLOSING_MS, () => this.#life.stop(), true));
      if (!this.#early) this.#sendClose();
    }
    this.#stopIfClosed();
  }

  #sendClose(): void {
    const [code, reason] = this.#closure!;
    try {
      // Those two codes say that none was given, and may not be sent.
      this.#socket!.close(code === ABNORMAL ? INTERNAL_ERROR : code === 1005 ? 1000 : code, reason);
    } catch {
      // The client has closed it, which some runtimes answer by themselves.
    }
  }

  #stopIfClosed(): void {
    if (this.#actorClosed && this.#clientClosed) this.#life.stop();
  }
}
