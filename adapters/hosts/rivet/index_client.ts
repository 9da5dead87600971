import { waitAtMost } from "../../../core/base/cancellation.ts";
import { startTimer } from "../../../core/base/timer.ts";
import { withRetries } from "./retry.ts";
import type { WakeTime } from "./wake_index.ts";

/** Part of the stored format: with fewer, the times in the others would never be looked at. */
const SHARDS = 4;

const SWEEP_MS = 5_000;
const NOTES_AT_ONCE = 500;

/** How long a process that closes waits for the index, which is gone if the engine is. */
const LEAVING_MS = 2_000;

/** The way to the shards. */
export interface Shards {
  note(shard: number, times: WakeTime[]): Promise<unknown>;
  sweep(shard: number): Promise<unknown>;
}

/** One running actor's place in the index. */
export interface IndexEntry {
  /** Resolves once the index has this time for the actor, or an earlier one. */
  cover(time: number): Promise<void>;
  /** The index is about to drop what it has. False if nothing could be noted in its place. */
  forget(): boolean;
  /** The actor has left this process. */
  close(): void;
}

interface Batch {
  readonly times: WakeTime[];
  readonly stored: Promise<unknown>;
}

function shardOf(actorId: string): number {
  return [...actorId].reduce((sum, character) => sum + character.charCodeAt(0), 0) % SHARDS;
}

/** A process's side of the wake index: it notes its actors' times, and has the shards look at them. */
export class IndexClient {
  readonly #shards: Shards;
  readonly #report: (error: unknown) => void;
  readonly #entries = new Set<IndexEntry>();
  /** By shard: the batch that has not been sent yet, and the end of the last one. */
  readonly #filling: (Batch | undefined)[] = [];
  readonly #lastSent: Promise<unknown>[] = [];
  readonly #stopTimers: (() => void)[] = [];
  #leaving = false;
  #stopped = false;

  constructor(shards: Shards, report: (error: unknown) => void) {
    this.#shards = shards;
    this.#report = report;
  }

  /** Resolves once it is stored. Notes that are made while a call is under way share the next. */
  async note(time: WakeTime): Promise<void> {
    const shard = shardOf(time[0]);
    const filling = this.#filling[shard];
    const batch = filling && filling.times.length < NOTES_AT_ONCE ? filling : this.#batch(shard);
    batch.times.push(time);
    await batch.stored;
  }

  entryOf(actorId: string): IndexEntry {
    let noted = Infinity;
    let noting = Promise.resolve();
    const entry: IndexEntry = {
      cover: (time) => {
        if (time >= noted) return noting;
        const mine = noting = this.note([actorId, noted = time]);
        mine.catch(() => mine === noting && (noted = Infinity));
        return mine;
      },
      forget: () => {
        if (!this.#leaving) noted = Infinity;
        return !this.#leaving;
      },
      close: () => void this.#entries.delete(entry),
    };
    this.#entries.add(entry);
    if (this.#leaving) entry.cover(Date.now());
    return entry;
  }

  /** Every process does this, so the index is swept for as long as there is one. */
  startSweeping(): void {
    for (let shard = 0; shard < SHARDS; shard++) this.#sweep(shard, false);
  }

  /**
   * The shards stop with the last process, while its running asks may still store work. So all of
   * its actors are noted as due beforehand, and need the index no more.
   */
  async leave(): Promise<void> {
    this.#leaving = true;
    for (const stopTimer of this.#stopTimers) stopTimer?.();
    const noted = Promise.allSettled([...this.#entries].map((entry) => entry.cover(Date.now())));
    await waitAtMost(LEAVING_MS, noted);
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  /** Ends the retries. */
  stop(): void {
    this.#stopped = true;
  }

  #batch(shard: number): Batch {
    const times: WakeTime[] = [];
    const stored = Promise.resolve(this.#lastSent[shard]).then(() => {
      if (this.#filling[shard]?.times === times) this.#filling[shard] = undefined;
      return withRetries(() => this.#shards.note(shard, times), () => this.#stopped);
    });
    this.#lastSent[shard] = stored.catch(() => {});
    return this.#filling[shard] = { times, stored };
  }

  /** Of failures in a row, only the first is reported. */
  async #sweep(shard: number, failing: boolean): Promise<void> {
    const failed = await withRetries(() => this.#shards.sweep(shard), () => this.#leaving).then(
      () => false,
      (error) => (failing || this.#leaving || this.#report(error), true),
    );
    if (this.#leaving) return;
    this.#stopTimers[shard] = startTimer(SWEEP_MS, () => this.#sweep(shard, failed), true);
  }
}
