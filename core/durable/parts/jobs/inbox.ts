import type { Model } from "../../../actor/instance.ts";
import { randomId } from "../../../base/random_id.ts";
import { type ActorError, type ActorResult, failure } from "../../../base/result.ts";
import type { Caller } from "../../../base/types.ts";
import { decode } from "../../../values/decode.ts";
import { encode } from "../../../values/encode.ts";
import type { Json } from "../../../values/json.ts";
import { type ActorKey, parseDurableId } from "../../key.ts";
import { afresh, type JobFields, nameOf, newJob } from "./job.ts";
import type { JobTable } from "./job_table.ts";

/** A message, a `tell`, a scheduled ask or a connection hook that was set aside. */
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
  /** Set for a `tell` that could not be delivered: its receiver. */
  to?: { type: string; key: ActorKey };
}

/** What callers can do with an actor's messages, and with the jobs that were set aside. */
export class Inbox {
  readonly #table: JobTable;
  readonly #maxMessages: number;
  readonly #model: Model | undefined;

  constructor(table: JobTable, maxMessages: number, model: Model | undefined) {
    this.#table = table;
    this.#maxMessages = maxMessages;
    this.#model = model;
  }

  /** Set while it has no room for a message. */
  get refusal(): ActorResult | undefined {
    const { queued, aside, undelivered } = this.#table;
    if (queued.size + aside.size - undelivered < this.#maxMessages) return undefined;
    return failure(
      "MAILBOX_FULL",
      `The actor has ${this.#maxMessages} messages, ${aside.size - undelivered} of them set aside.`,
    );
  }

  /** Throws if the payload cannot be stored. */
  send(ask: string, payload: unknown, caller: Caller | undefined, span?: string): ActorResult {
    const { refusal } = this;
    if (refusal) return refusal;
    this.accept(ask, encode(payload, "payload"), randomId(), {
      caller: caller && encode(caller, "caller"),
      span,
    });
    return [undefined, null];
  }

  /** Queues a message for which there is room. `key` is what its idempotency key is made from. */
  accept(
    ask: string,
    payload: Json,
    key: string,
    more: Pick<JobFields, "caller" | "replyTo" | "told" | "span">,
  ): void {
    const unknown = this.#model?.handles?.(ask) === false || undefined;
    this.#append({ ask, payload, ...more, attempts: 0, key, unknown });
  }

  failed(): FailedMessage[] {
    return [...this.#table.aside.values()].map(({ id, ask, payload, attempts = 0, error, to }) => ({
      id: id as number,
      asktype: ask,
      payload: decode(payload),
      attempts,
      error: decode(error!) as ActorError,
      ...to && { to: parseDurableId(to)! },
    }));
  }

  /** Takes a job from those set aside and, with `again`, puts it at the end of the inbox. */
  release(id: number, again: boolean): boolean {
    const job = this.#table.aside.get(id);
    if (!job) return false;
    this.#table.remove(job.row);
    if (again) this.#append({ ...afresh(job), key: nameOf(job) });
    return true;
  }

  #append(fields: JobFields): void {
    this.#table.put(newJob("message", this.#table.nextMessageId(), { ...fields, due: 0 }));
  }
}
