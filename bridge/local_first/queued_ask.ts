import type { ActorResult } from "../../core/base/result.ts";
import { fateOf } from "../../core/durable/command.ts";
import { decode } from "../../core/values/decode.ts";
import type { Json } from "../../core/values/json.ts";
import type { AskRecord, StoredQueue } from "./stored_queue.ts";

/** A lock that keeps other tabs from sending an ask. See `Gates`. */
export interface Gate {
  readonly name: string;
  /** Until then, no other tab may learn of an ask that names it. */
  readonly held: Promise<unknown>;
}

/** A listed ask, of this tab or another, from when it is made until no state is without it. */
export class QueuedAsk {
  record: AskRecord;
  /** The count of the client's ordinary asks when this one came. It goes after those, and before the rest. */
  readonly position: number;
  /** Set in the tab that has made it, if its record names one. */
  gate: Gate | undefined;
  /** Where it is kept, and under what number. Unset, and 0, until it is being written. */
  queue: StoredQueue | undefined;
  number = 0;
  /** Whether that write is committed, so that it may be sent. */
  stored = false;
  /** Set once this tab has begun to send it. */
  claimed = false;
  inFlight = false;
  /** How many of its sends are known to have had no effect. */
  harmless = 0;
  answer: ActorResult | undefined;
  /** Set once no mark is going to say when the state includes it. */
  unmarked = false;
  /** Set in the tab that has made it, until it is told. */
  resolve: ((result: ActorResult) => void) | undefined;
  /** How its last run in the page has ended, if not well. One that has awaited is not run again. */
  setback: "failed" | "awaited" | undefined;
  #json: Json | undefined;

  constructor(record: AskRecord, position: number, json?: Json) {
    this.record = record;
    this.position = position;
    this.#json = json;
  }

  get size(): number {
    return this.record.payload.length + (this.record.input?.length ?? 0);
  }

  get rejected(): boolean {
    const error = this.answer?.[1];
    return !!error && fateOf(error) !== "done";
  }

  /** A copy of its own for each call. */
  payload(): unknown {
    return decode(this.#json ??= JSON.parse(this.record.payload));
  }
}
