import { backoffDelays, type BackoffOptions } from "../../../base/backoff.ts";
import { decode } from "../../../values/decode.ts";
import { encode } from "../../../values/encode.ts";
import type { Json } from "../../../values/json.ts";
import { expect, expectAmounts } from "../../../base/options.ts";
import { type ActorError, type ActorResult, failure } from "../../../base/result.ts";
import type { Caller } from "../../../base/types.ts";
import { row, rowsOf } from "../../commit/rows.ts";
import type { Chore, ChoreHost, Chores } from "./job.ts";

/** The errors that say that a message was not handled, as opposed to a handler's own answer. */
const NOT_HANDLED =
  /^(HANDLER_ERROR|UNSUPPORTED_ASK|VALIDATION_ERROR|NOT_SERIALIZABLE|INTERRUPTED|MAILBOX_FULL|RATE_LIMITED|TIMEOUT|ACTOR_\w+)$/;

/** How `send` queues. By default the wait after a failure starts at 1 s and doubles, up to 30 s. */
export interface QueueOptions extends BackoffOptions {
  /** How many messages one actor may have, those set aside included. Default 10,000. */
  maxMessages?: number;
  /** After this many failures a message is set aside. Default 5. */
  maxAttempts?: number;
}

/** A message that was set aside. */
export interface FailedMessage {
  /** For `resend` and `discard`. */
  id: number;
  /** The ask's name. */
  asktype: string;
  /** Its payload. */
  payload: unknown;
  /** How often it ran. */
  attempts: number;
  /** Its last error. */
  error: ActorError;
}

export interface QueuePolicy {
  readonly maxMessages: number;
  readonly maxAttempts: number;
  delayAfter(attempts: number): number;
}

export function queuePolicy(options: QueueOptions = {}): QueuePolicy {
  const { maxMessages = 10_000, maxAttempts = 5, backoff = "exponential" } = options;
  expectAmounts({ maxMessages });
  expect(maxAttempts >= 1, "maxAttempts", "1 or more", maxAttempts);
  return { maxMessages, maxAttempts, delayAfter: backoffDelays({ ...options, backoff }) };
}

interface Message {
  ask: string;
  payload: Json;
  caller?: Json | undefined;
  attempts: number;
  /** When to run it. A message that is set aside has its last error instead. */
  due?: number;
  error?: Json;
}

/** A durable actor's messages from `send`: one at a time, in order, each until it is handled. */
export class MessageQueue implements Chores {
  readonly #waiting = new Map<number, Message>();
  readonly #aside = new Map<number, Message>();
  readonly #policy: QueuePolicy;
  readonly #host: ChoreHost;
  #last = 0;
  #running = false;

  constructor(rows: Map<string, string>, policy: QueuePolicy, host: ChoreHost) {
    this.#policy = policy;
    this.#host = host;
    for (
      const [id, message] of [...rowsOf<Message, number>(rows, "message")].sort(([a], [b]) => a - b)
    ) {
      (message.due === undefined ? this.#aside : this.#waiting).set(this.#last = id, message);
    }
  }

  get wakeAt(): number | undefined {
    return this.#waiting.values().next().value?.due;
  }

  get nextAt(): number | undefined {
    return this.#running ? undefined : this.wakeAt;
  }

  send(ask: string, payload: unknown, caller: Caller | undefined): ActorResult {
    const { maxMessages } = this.#policy;
    if (this.#waiting.size + this.#aside.size >= maxMessages) {
      return failure(
        "MAILBOX_FULL",
        `The actor has ${maxMessages} messages, ${this.#aside.size} of them set aside.`,
      );
    }
    this.#append({
      ask,
      payload: encode(payload, "payload"),
      caller: caller && encode(caller, "caller"),
    });
    return [undefined, null];
  }

  failed(): FailedMessage[] {
    return [...this.#aside].map(([id, { ask, payload, attempts, error }]) => (
      { id, asktype: ask, payload: decode(payload), attempts, error: decode(error!) as ActorError }
    ));
  }

  /** Takes a message from those set aside and, with `again`, puts it at the end of the queue. */
  release(id: number, again: boolean): boolean {
    const message = this.#aside.get(id);
    if (!message) return false;
    this.#set(id, undefined);
    if (again) this.#append({ ask: message.ask, payload: message.payload, caller: message.caller });
    return true;
  }

  take(now: number): Chore[] {
    const [first] = this.#waiting;
    if (!first || this.#running || first[1].due! > now) return [];
    const [id, message] = first;
    this.#running = true;
    return [{
      asktype: message.ask,
      payload: message.payload,
      caller: message.caller,
      needsCompletion: true,
      // Nothing: a message that is interrupted runs again.
      started() {},
      finished: ([, error]) => {
        this.#running = false;
        if (error) this.#host.report(decode(error), "send");
        const unhandled = error && NOT_HANDLED.test((error as { errcode: string }).errcode);
        this.#set(id, unhandled ? this.#afterFailure(message, error) : undefined);
      },
    }];
  }

  #afterFailure({ ask, payload, caller, attempts }: Message, error: Json): Message {
    const message = { ask, payload, caller, attempts: attempts + 1 };
    if (message.attempts >= this.#policy.maxAttempts) return { ...message, error };
    return { ...message, due: Date.now() + this.#policy.delayAfter(message.attempts) };
  }

  #append(message: Pick<Message, "ask" | "payload" | "caller">): void {
    // From the clock, so that an id is not used again once the queue has been empty.
    this.#last = Math.max(this.#last + 1, Date.now());
    this.#set(this.#last, { ...message, attempts: 0, due: 0 });
  }

  #set(id: number, message: Message | undefined): void {
    const [home, other] = message?.due === undefined
      ? [this.#aside, this.#waiting]
      : [this.#waiting, this.#aside];
    other.delete(id);
    if (message) home.set(id, message);
    else home.delete(id);
    this.#host.write(row("message", id, message));
  }
}
