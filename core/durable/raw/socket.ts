import { attempt } from "../../base/attempt.ts";
import { expect, expectFunction } from "../../base/options.ts";
import { Queue } from "../../base/queue.ts";
import { type ActorError, type ActorResult, failure } from "../../base/result.ts";
import type { Lifetime } from "../../base/lifetime.ts";
import { Failure } from "../../define_actor/context.ts";
import type { ActorSocket } from "../../define_actor/socket.ts";
import { bytesIn } from "../../values/binary.ts";
import { NO_ROWS } from "../commit/journal.ts";
import { FAILED } from "../private_errors.ts";
import {
  ABNORMAL,
  GOING_AWAY,
  INTERNAL_ERROR,
  POLICY_VIOLATION,
  type RawCall,
  type SocketData,
  type SocketEnd,
  weightOf,
} from "./call.ts";
import { CLIENT_GONE, type Exchange } from "./exchange.ts";

/** What a cluster's link carries in one message. It holds everywhere, so that all hosts agree. */
const MAX_SENT_BYTES = 14 * 2 ** 20;

const MAX_REASON_BYTES = 123;
const SENDABLE_CODE = /^(100[0-37-9]|101[0-3]|[34]\d{3})$/;

type Listener = (event: never) => unknown;
type Closure = { readonly code: number; readonly reason: string };

function closureFor({ errcode }: ActorError): Closure {
  if (errcode === "ABORTED") return { code: ABNORMAL, reason: "" };
  return errcode === "FORBIDDEN"
    ? { code: POLICY_VIOLATION, reason: "The caller is no longer allowed." }
    : { code: INTERNAL_ERROR, reason: "The actor has stopped." };
}

function byteLengthOver(text: string, limit: number): boolean {
  return text.length * 3 > limit && new TextEncoder().encode(text).length > limit;
}

function reasonFor({ errcode }: ActorError): string {
  return byteLengthOver(errcode, MAX_REASON_BYTES) ? "" : errcode;
}

/** A `c.fail(…)` that is returned counts as one that is thrown. */
function unlessFailed(outcome: unknown): unknown {
  if (outcome instanceof Failure) throw outcome;
  return (outcome as Promise<unknown> | undefined)?.then?.(unlessFailed);
}

/** A socket between a client and `onWebSocket`. Its listeners never run inside another's step. */
class Conversation {
  readonly #exchange: Exchange;
  readonly #client: NonNullable<RawCall["client"]>;
  readonly #listeners = { message: new Set<Listener>(), close: new Set<Listener>() };
  /** Messages wait here for the first listener, since a handler may `await` before it adds one. */
  readonly #held = new Queue<{ readonly data: SocketData }>();
  #heldBytes = 0;
  #closure: Closure | undefined;
  #handling = true;
  #delivering = false;

  constructor(exchange: Exchange, client: NonNullable<RawCall["client"]>, closing: Lifetime) {
    this.#exchange = exchange;
    this.#client = client;
    exchange.onStop(() => {
      const { error } = exchange;
      if (error && error !== CLIENT_GONE) this.#held.clear();
      const { code, reason } = closureFor(error!);
      // Also after a `close()` of the actor's, which a failed commit may have kept back.
      exchange.activation.journal.add({ release: () => client.close(code, reason) });
      this.#closure ??= { code, reason };
      this.#deliverSoon();
    });
    exchange.onStop(closing.onStop(() => this.#close(GOING_AWAY, "The server is closing.")));
  }

  /** For the server. */
  readonly end: SocketEnd = {
    message: (data) => {
      if (this.#closure) return;
      this.#held.add({ data });
      this.#heldBytes += weightOf(data);
      if (this.#listeners.message.size) this.#deliverSoon();
      else if (this.#heldBytes > this.#client.maxHeldBytes) {
        this.#close(POLICY_VIOLATION, "The actor does not read these messages.");
      }
    },
    close: (code, reason) => {
      this.#closure ??= { code, reason };
      this.#exchange.cut(CLIENT_GONE);
    },
  };

  start(): void {
    const { model, context: c } = this.#exchange;
    const readyState = () => this.#closure ? 3 : 1;
    const socket: ActorSocket = {
      get readyState() {
        return readyState();
      },
      send: (data) => this.#send(data),
      close: (code = 1000, reason = "") => {
        expect(SENDABLE_CODE.test(`${code}`), "A close code", "1000, or 3000 to 4999", code);
        const fits = typeof reason === "string" && !byteLengthOver(reason, MAX_REASON_BYTES);
        expect(fits, "A close reason", `text of at most ${MAX_REASON_BYTES} bytes`, reason);
        this.#close(code, reason);
      },
      addEventListener: (type: string, listener: Listener, options?: unknown) => {
        expectFunction(listener, "The listener");
        expect(!options, "A listener's options", "left out", options);
        this.#listenersOf(type)?.add(listener);
        this.#deliverSoon();
      },
      removeEventListener: (type, listener) => void this.#listenersOf(type)?.delete(listener),
    };
    for (const name of ["onmessage", "onclose"]) {
      Object.defineProperty(socket, name, {
        set: () => expect(false, "A listener", "given to addEventListener", name),
      });
    }
    const request = this.#exchange.request(null);
    this.#call(
      () => model.blueprint.definition.onWebSocket!(c, socket, request),
      () => (this.#handling = false, this.#deliverSoon()),
    );
  }

  /** Code that is written for any WebSocket also listens to `error`, which never comes. */
  #listenersOf(type: string): Set<Listener> | undefined {
    expect(/^(message|close|error)$/.test(type), "The event", "message or close", type);
    return this.#listeners[type as "message"];
  }

  #send(data: unknown): void {
    const isText = typeof data === "string";
    const isBinary = data instanceof ArrayBuffer || ArrayBuffer.isView(data);
    expect(isText || isBinary, "A message", "a string, an ArrayBuffer or a view", typeof data);
    const copy = isText ? data : new Uint8Array(bytesIn(data as ArrayBuffer));
    const over = isText ? byteLengthOver(data, MAX_SENT_BYTES) : copy.length > MAX_SENT_BYTES;
    expect(!over, "A message", `at most ${MAX_SENT_BYTES} bytes`, copy.length);
    if (!this.#closure) this.#afterStep(() => this.#client.message(copy));
  }

  #close(code: number, reason: string): void {
    if (this.#closure) return;
    this.#closure = { code, reason };
    this.#afterStep(() => {
      this.#client.close(code, reason);
      this.#exchange.cut(failure("ABORTED", reason || "The socket is closed.")[1]);
    });
  }

  /** With a batch, so also after what the rest of this step changes, as an atomic handler's end does. */
  #afterStep(send: () => void): void {
    const exchange = this.#exchange;
    exchange.afterCommit(() => exchange.error?.errcode === "FORBIDDEN" || send(), NO_ROWS);
  }

  #deliverSoon(): void {
    if (this.#delivering) return;
    this.#delivering = true;
    this.#exchange.hold(Promise.resolve().then(() => (this.#delivering = false, this.#deliver())));
  }

  #deliver(): void {
    const { message, close } = this.#listeners;
    while (message.size && this.#held.size) {
      this.#exchange.judge();
      const next = this.#held.shift();
      if (!next) break;
      this.#heldBytes -= weightOf(next.data);
      if (this.#exchange.activation.erasing) continue;
      for (const listener of [...message]) this.#call(() => listener(next as never));
    }
    if (!this.#exchange.stopped) return;
    if (!this.#handling) this.#held.clear();
    // Each hears of it once, also one that is added later.
    for (const listener of [...close]) {
      close.delete(listener);
      this.#call(() => listener(this.#closure as never));
    }
  }

  /** Only its first step is a run: nobody waits for its result, so a late change has to be reported. */
  #call(code: () => unknown, then?: () => void): void {
    const exchange = this.#exchange;
    const failed = (error: unknown) => {
      this.#held.clear();
      if (error instanceof Failure) this.#close(POLICY_VIOLATION, reasonFor(error["~error"]));
      else (exchange.report(error), this.#close(INTERNAL_ERROR, FAILED));
      then?.();
    };
    const step = (): ActorResult => {
      const work = attempt(() => unlessFailed(code()), failed, then);
      if (work) exchange.hold(Promise.resolve(work));
      return [undefined, null];
    };
    if (exchange.activation.runs.stopped) step();
    else exchange.run(step);
  }
}

/** Calls `onWebSocket`. Resolves once its first step is committed. */
export function acceptSocket(
  exchange: Exchange,
  client: NonNullable<RawCall["client"]>,
  closing: Lifetime,
): Promise<ActorResult<SocketEnd>> {
  const conversation = new Conversation(exchange, client, closing);
  exchange.followRule();
  conversation.start();
  return exchange.activation.journal.committed().then((error) =>
    error ? [null, error] : [conversation.end, null]
  );
}
