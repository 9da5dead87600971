// A rejected ask leaves the queue for a record of its own, which stays until the application has been
// told. Whoever holds the lock of that record's name does the telling, so a dead tab's falls to another.
import { randomId } from "../../core/base/random_id.ts";
import type { ActorError } from "../../core/base/result.ts";
import { decode } from "../../core/values/decode.ts";
import { encodeText } from "../../core/values/encode.ts";
import type { Records } from "./database.ts";
import { holdLock, type Platform } from "./platform.ts";
import { QueuedAsk } from "./queued_ask.ts";
import { type AskRecord, digitsOf } from "./stored_queue.ts";

/** `error` is encoded, as JSON text. */
type RejectionRecord = [ask: AskRecord, error: string][];

/** Tells the application. Returns false if it has not, as the page is no longer this caller's. */
export type Tell = (rejected: QueuedAsk[]) => boolean;

/** One tab's hold on a record. */
export interface Telling {
  /** As part of the transaction that takes these out of the queue. */
  keep(records: Records, rejected: QueuedAsk[]): void;
  /** Never rejects. Unless `told`, the record is left for a later page. */
  end(told: boolean): Promise<void>;
}

/** The rejections of one stored queue that the application may not have heard of. */
export class Rejections {
  readonly #platform: Platform;
  readonly #prefix: string;

  constructor(platform: Platform, queue: string) {
    this.#platform = platform;
    this.#prefix = `rejected:${queue}:`;
  }

  /** For the rejected asks from this number on. */
  begin(number: number): Promise<Telling> {
    return this.#hold(`${this.#prefix}${digitsOf(number)}:${randomId()}`);
  }

  /** Tells of those whose tab has ended, or ends before it has told. Never rejects. */
  async takeOver(tell: Tell): Promise<void> {
    const { database } = this.#platform;
    // What cannot be read now is there for the next page.
    const left = await database.transact((records) => records.list(this.#prefix)).catch(() => []);
    for (const [key] of left) {
      const telling = await this.#hold(key);
      const kept = await database.transact((records) => records.get<RejectionRecord>(key))
        .catch(() => undefined);
      await telling.end(!!kept && tell(kept.map(restore)));
    }
  }

  async #hold(key: string): Promise<Telling> {
    const { database } = this.#platform;
    const release = await holdLock(this.#platform, key);
    return {
      keep(records, rejected) {
        const kept = rejected.map((
          { record, answer },
        ) => [record, encodeText(answer![1], "error")]);
        if (kept.length) records.put(key, kept);
      },
      async end(told) {
        const remove = (records: Records) => Promise.resolve(records.delete(key));
        if (told) await database.transact(remove).catch(() => {});
        release();
      },
    };
  }
}

function restore([record, error]: RejectionRecord[number]): QueuedAsk {
  const ask = new QueuedAsk(record, 0);
  ask.answer = [null, decode(JSON.parse(error)) as ActorError];
  return ask;
}
