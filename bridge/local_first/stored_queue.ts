// One caller's queue in a database. docs/reference/formats.md describes the records.
import { randomId } from "../../core/base/random_id.ts";
import type { Database, Records } from "./database.ts";

/** An ask as it is kept. */
export interface AskRecord {
  readonly actorid: string;
  readonly asktype: string;
  /** Encoded, as JSON text. So is the next, which is there if the ref has an input. */
  readonly payload: string;
  readonly input?: string;
  /** The lock that its tab holds while an earlier, unlisted ask has no answer. See `Gates`. */
  readonly gate?: string;
  /** How often it has been about to be sent, and when first. Both are on disk before it leaves. */
  readonly sends?: number;
  readonly sentAt?: number;
  /** Set once it has been sent to a server that keeps no marks. */
  readonly unmarked?: true;
}

export interface CallerRecord {
  /** The id by which servers know the queue. A database that is cleared gets another. */
  readonly queue: string;
  /** The number of the last ask. */
  readonly last: number;
  /** Of the token that a server last accepted. See `hintOf`. */
  readonly hint?: string;
}

export type Numbered = [number: number, record: AskRecord];

export const CALLERS = "caller:";

/** So that keys sort as their numbers do. */
export function digitsOf(number: number): string {
  return `${number}`.padStart(16, "0");
}

/** The asks of one caller that have no answer yet, numbered in the order in which any tab has made them. */
export class StoredQueue {
  readonly id: string;
  readonly database: Database;
  readonly #callerKey: string;
  /** All asks up to this number have been handed out, or were gone by then. */
  #read = 0;

  private constructor(database: Database, callerKey: string, id: string) {
    this.database = database;
    this.#callerKey = callerKey;
    this.id = id;
  }

  /** `caller` is `[type, id]` as JSON. */
  static open(database: Database, caller: string): Promise<[StoredQueue, Numbered[]]> {
    const key = CALLERS + caller;
    return database.transact(async (records) => {
      let known = await records.get<CallerRecord>(key);
      if (!known) records.put(key, known = { queue: randomId(), last: 0 });
      const queue = new StoredQueue(database, key, known.queue);
      return [queue, await queue.#news(records, known)];
    });
  }

  /** Runs `work` in a transaction. Rejects if the queue is no longer in the database. */
  transact<Result>(
    work: (records: Records, caller: CallerRecord) => Promise<Result>,
    durable?: boolean,
  ): Promise<Result> {
    return this.database.transact(async (records) => {
      const caller = await records.get<CallerRecord>(this.#callerKey);
      if (caller?.queue !== this.id) throw new Error("The database has been cleared.");
      return await work(records, caller);
    }, durable);
  }

  /** A server has accepted this caller, with a token that has this hint. */
  noteAccepted(hint: string): Promise<void> {
    return this.transact(async (records, caller) => {
      records.put(this.#callerKey, { ...caller, hint });
      await undefined;
    });
  }

  /**
   * Appends the asks. `onNumbered` gets those that other tabs have put before them, and the first one's
   * number, while the transaction is open: so before any tab can send them.
   */
  async add(
    asks: readonly AskRecord[],
    onNumbered: (others: Numbered[], first: number) => void,
  ): Promise<void> {
    // Durable, since a number that a server has seen must never be given out again.
    this.#read = await this.transact(async (records, caller) => {
      const others = await this.#news(records, caller);
      const last = caller.last + asks.length;
      asks.forEach((ask, at) => records.put(this.#keyOf(caller.last + 1 + at), ask));
      if (asks.length) records.put(this.#callerKey, { ...caller, last });
      onNumbered(others, caller.last + 1);
      return last;
    }, asks.length > 0);
  }

  /** Notes that these are about to be sent. Gives each as it was before, unless it has been removed. */
  claim(numbers: readonly number[], unmarked: boolean): Promise<(AskRecord | undefined)[]> {
    return this.transact((records) =>
      Promise.all(numbers.map(async (number) => {
        const ask = await records.get<AskRecord>(this.#keyOf(number));
        if (ask) records.put(this.#keyOf(number), afterClaim(ask, unmarked));
        return ask;
      })), true);
  }

  /** Gives for each whether it was still there, which only one tab finds. `also` joins the transaction. */
  remove(
    numbers: readonly number[],
    also?: (records: Records, found: boolean[]) => unknown,
  ): Promise<boolean[]> {
    return this.transact(async (records) => {
      const kept = await Promise.all(numbers.map((number) => records.get(this.#keyOf(number))));
      const found = kept.map(Boolean);
      for (const number of numbers) records.delete(this.#keyOf(number));
      await also?.(records, found);
      return found;
    });
  }

  async #news(records: Records, { last }: CallerRecord): Promise<Numbered[]> {
    const prefix = `ask:${this.id}:`;
    const read = this.#read;
    const found = last > read ? await records.list<AskRecord>(prefix, digitsOf(read)) : [];
    this.#read = last;
    return found.map(([key, ask]) => [+key.slice(prefix.length), ask]);
  }

  #keyOf(number: number): string {
    return `ask:${this.id}:${digitsOf(number)}`;
  }
}

export function afterClaim(ask: AskRecord, unmarked: boolean): AskRecord {
  const { sends = 0, sentAt = Date.now() } = ask;
  return { ...ask, sends: sends + 1, sentAt, ...unmarked && { unmarked } };
}
