import { Cache } from "./cache.ts";
import { type Database, memoryDatabase } from "./database.ts";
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

  private constructor(owner: AccountOwner, caller: string, stored: StoredQueue, shared: boolean) {
    this.#owner = owner;
    this.caller = caller;
    this.stored = stored;
    this.shared = shared;
    this.cache = shared ? new Cache(stored, (cause) => owner.failed(cause)) : undefined;
  }

  /** Never rejects: without `database`, or if that fails, it is in `memory`. */
  static async open(
    owner: AccountOwner,
    caller: string,
    database: Database | undefined,
    memory: Database,
  ): Promise<[Account, Numbered[]]> {
    const opened = database &&
      await StoredQueue.open(database, caller).catch((cause) => owner.failed(cause));
    const [queue, asks] = opened || await StoredQueue.open(memory, caller);
    return [new Account(owner, caller, queue, !!opened), asks];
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

  /**
   * As `StoredQueue.remove`, but it never rejects. The cache is written with it, so that a reload finds
   * each ask either in the queue or in the values.
   */
  async remove(queue: StoredQueue, numbers: number[]): Promise<boolean[]> {
    const cache = queue === this.stored ? this.cache : undefined;
    try {
      return await queue.remove(numbers, (records) => cache?.writeTo(records));
    } catch (cause) {
      cache?.fail(cause);
      // If they stay, a later page sends them again, and is told that they are dealt with.
      return await queue.remove(numbers).catch(() => numbers.map(() => true));
    }
  }
}
