import type { Ask } from "../../core/actor/ask.ts";
import { backoffDelays } from "../../core/base/backoff.ts";
import { aborted } from "../../core/base/cancellation.ts";
import { type Command, refusalOf } from "../../core/durable/command.ts";
import { type ActorError, type ActorResult, failure } from "../../core/base/result.ts";
import type { Topics } from "../../core/topics/topics.ts";
import type { Member } from "../../core/durable/parts/audience.ts";
import type { ErrorHandler } from "../../core/base/types.ts";
import { DurableRemote } from "../client/durable_remote.ts";
import { unknownOperation } from "../host/durable_backend.ts";
import { RelayedTopics } from "./relayed_topics.ts";
import { resendFields } from "../client/durable_asks.ts";
import { creationOf, forwardConnection } from "../client/durable_link.ts";
import { type SocketLike, WebSocketTransport } from "../transports/web_socket.ts";
import { type Forwarded, MAX_LINK_BYTES, QUEUED_ASK } from "./link_protocol.ts";

const RESENT = resendFields();

const pauseAfter = backoffDelays({
  backoff: "exponential",
  initialDelayMs: 4_000,
  maxDelayMs: 60_000,
});

/** A host of the first release does not know queued asks, and its successor will. */
function awaitingUpgrade(actorid: string, result: ActorResult): ActorResult {
  const [, error] = result;
  if (error?.errcode !== "UNSUPPORTED_ASK" || error.errmsg !== unknownOperation()[1]!.errmsg) {
    return result;
  }
  return failure("PROTOCOL_MISMATCH", `The host of "${actorid}" does not keep marks yet.`);
}

/** The engine has said that the host cannot keep up, so it is left alone for a while. */
interface Overload {
  readonly error: ActorError;
  readonly inARow: number;
  readonly until: number;
}

/** A relay's link to one actor's host. It reconnects, resubscribes and resends by itself. */
export class ActorLink {
  /** Set by each use, for whoever wants to know whether there has been one. */
  used = true;
  readonly #actorid: string;
  readonly #remote: DurableRemote;
  /** Asks that wait, and connections. */
  #users = 0;
  #topics: Topics | undefined;
  /** Links are made on first use, so a volatile ask does wait for the first attempt. */
  #hasFailed = false;
  readonly #volatileAsks = new Set<number>();
  #overload: Overload | undefined;

  constructor(actorid: string, dial: () => Promise<SocketLike>, onError: ErrorHandler) {
    this.#actorid = actorid;
    const transport = new WebSocketTransport(
      () => this.#dial(dial, onError),
      { initialDelayMs: 50, maxDelayMs: 2_000 },
    );
    this.#remote = new DurableRemote(transport, {
      onError,
      heartbeatMs: Infinity,
      maxMessageBytes: MAX_LINK_BYTES,
    }, RelayedTopics);
    this.#remote.onLost = () => this.#fail();
  }

  get busy(): boolean {
    return this.#users > 0 || !!this.#topics?.subscribers;
  }

  /** What there is of the actor's values, without subscribing. */
  get values(): Pick<Topics, "peek" | "version"> {
    return this.#remote.topics.find(this.#actorid)!;
  }

  /** Without `resend`, a command whose link is lost gets `DISCONNECTED`. */
  execute(ask: Ask, command: Command, timeoutMs: number, resend: boolean): Promise<ActorResult> {
    const { asks } = this.#remote;
    this.used = true;
    if (this.#paused) return Promise.resolve(refusalOf(command, this.#overload!.error));
    const { volatile, span, ...rest } = command;
    const { payload, caller } = ask;
    const queued = command.id?.after !== undefined;
    const operation = queued ? QUEUED_ASK : command.operation;
    const forwarded: Forwarded = { ...rest, operation, ...span && { span }, payload, caller };
    const reply = asks.ask(
      this.#actorid,
      ask.asktype,
      forwarded,
      timeoutMs,
      volatile && this.#hasFailed ? { volatile } : undefined,
      resend ? RESENT : undefined,
    );
    const id = asks.count;
    ask.onAbandon = (reason) => asks.withdraw(id, aborted(reason));
    this.#users++;
    if (volatile) this.#volatileAsks.add(id);
    reply.then(() => (this.#users--, this.#volatileAsks.delete(id)));
    if (queued) return reply.then((result) => awaitingUpgrade(this.#actorid, result));
    if (!command.id?.ageMs) return reply;
    return reply.then((result) =>
      result[1] && result[1] === this.#overload?.error ? refusalOf(command, result[1]) : result
    );
  }

  topics(input: unknown): Topics {
    this.used = true;
    return this.#topics = this.#remote.topics.open(this.#actorid, creationOf(input));
  }

  connect(member: Member): () => void {
    const leave = forwardConnection(this.#remote, this.#actorid, member);
    this.#users++;
    return () => (this.#users--, leave());
  }

  close(): void {
    this.#remote.connection.close("the relay has closed it.");
  }

  #fail(): void {
    this.#hasFailed = true;
    for (const id of this.#volatileAsks) {
      this.#remote.asks.withdraw(id, failure("DISCONNECTED", "The actor cannot be reached."));
    }
  }

  get #paused(): boolean {
    return !!this.#overload && Date.now() < this.#overload.until;
  }

  /** After an overload, only a subscriber or a new ask is worth another try. */
  async #dial(dial: () => Promise<SocketLike>, onError: ErrorHandler): Promise<SocketLike> {
    if (this.#overload && (this.#paused || !this.busy)) throw this.#overload.error;
    try {
      const socket = await dial();
      this.#overload = undefined;
      return socket;
    } catch (error) {
      onError(error, { actorid: this.#actorid, source: "cluster" });
      if ((error as { overloaded?: unknown })?.overloaded) this.#overloaded();
      this.#fail();
      throw error;
    }
  }

  #overloaded(): void {
    const inARow = (this.#overload?.inARow ?? 0) + 1;
    const [, error] = failure("MAILBOX_FULL", `"${this.#actorid}" is overloaded. Try again later.`);
    // Jitter, since every connection to it has a link of its own.
    const until = Date.now() + pauseAfter(inARow) * (1 - Math.random() / 2);
    this.#overload = { error, inARow, until };
    this.#remote.asks.failAll(error);
  }
}
