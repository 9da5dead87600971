import { Cache } from "./cache.ts";
import { type Database, memoryDatabase } from "./database.ts";
import type { Platform } from "./platform.ts";
import type { QueuedAsk } from "./queued_ask.ts";
import { Rejections, type Tell } from "./rejections.ts";
import { type Numbered, StoredQueue } from "./stored_queue.ts";

export interface AccountOwner {
  /** The database has failed. The client goes on in memory. */
  failed(cause: unknown): void;
  /** There is another queue, whose marks subscriptions have to ask for. */
  queuesChanged(): void;
  /** Whether the last server keeps marks. */
  keepsMarks(): boolean;
}

/** All that is kept for one caller. */
export class Account {
  /** `[type, id]`, as JSON. */
  readonly caller: string;
  readonly stored: StoredQueue;
  /** Whether other tabs and later pages have the stored queue too. Only then is there a cache. */
  readonly shared: boolean;
  readonly cache: Cache | undefined;
  /** For the asks that the database has not taken. It has an id of its own, as numbers must not clash. */
  spare: StoredQueue | undefined;
  readonly #owner: AccountOwner;
  readonly #rejections: Rejections | undefined;
  readonly #lockless: boolean;

  private constructor(
    owner: AccountOwner,
    caller: string,
    stored: StoredQueue,
    platform: Platform | undefined,
  ) {
    this.#owner = owner;
    this.caller = caller;
    this.stored = stored;
    this.shared = !!platform;
    this.cache = platform && new Cache(stored, (cause) => owner.failed(cause));
    this.#rejections = platform && new Rejections(platform, stored.id);
    this.#lockless = !!platform?.lockless;
  }

  /** Never rejects: without `platform`, or if its database fails, it is in `memory`. */
  static async open(
    owner: AccountOwner,
    caller: string,
    platform: Platform | undefined,
    memory: Database,
  ): Promise<[Account, Numbered[]]> {
    const opened = platform &&
      await StoredQueue.open(platform.database, caller).catch((cause) => owner.failed(cause));
    const [queue, asks] = opened || await StoredQueue.open(memory, caller);
    return [new Account(owner, caller, queue, opened ? platform : undefined), asks];
  }

  get queues(): string[] {
    return this.spare ? [this.stored.id, this.spare.id] : [this.stored.id];
  }

  get marked(): boolean {
    return this.#owner.keepsMarks();
  }

  failed(cause: unknown): void {
    this.#owner.failed(cause);
  }

  async openSpare(): Promise<StoredQueue> {
    if (this.spare) return this.spare;
    [this.spare] = await StoredQueue.open(memoryDatabase(), this.caller);
    this.#owner.queuesChanged();
    return this.spare;
  }

  /** Tells of the rejections that earlier pages have left. */
  takeOverRejections(tell: Tell): void {
    this.#rejections?.takeOver(tell);
  }

  /**
   * Takes answered asks out of their queue, and never rejects. The cache is written with it, so that a
   * reload finds each ask either in the queue or in the values. Gives the step that tells of those
   * rejections that are this tab's to tell of.
   */
  async remove(queue: StoredQueue, asks: QueuedAsk[]): Promise<(tell: Tell) => Promise<void>> {
    const [cache, rejections] = queue === this.stored ? [this.cache, this.#rejections] : [];
    const numbers = asks.map(({ number }) => number);
    const first = asks.find(({ rejected }) => rejected);
    const telling = first && await rejections?.begin(first.number);
    const rejectedAmong = (found: boolean[]) => asks.filter((ask, at) => ask.rejected && found[at]);
    const found = await queue.remove(numbers, (records, found) => {
      telling?.keep(records, rejectedAmong(found));
      return cache?.writeTo(records);
    }).catch((cause) => {
      cache?.fail(cause);
      // If they stay, a later page sends them again, and is told that they are dealt with.
      return queue.remove(numbers).catch(() => numbers.map(() => true));
    });
    return async (tell) => {
      const own = rejectedAmong(found);
      const told = own.length > 0 && tell(own);
      await telling?.end(told);
      // Without locks, a tab that is about to tell cannot be told from one that has died.
      if (this.#lockless || !asks.some((ask, at) => ask.rejected && !found[at])) return;
      this.takeOverRejections(tell);
    };
  }
}
