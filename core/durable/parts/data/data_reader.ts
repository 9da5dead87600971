import type { DataRows } from "../../../data/source.ts";
import { type ActorStore, dataId, type RowRange } from "../../commit/store.ts";

/** Reads the rows of one actor's data, and knows which reads are under way. */
export class DataReader implements DataRows {
  /** Set once the store has failed a read. */
  failure: { readonly cause: unknown } | undefined;
  readonly id: string;
  readonly #store: Required<Pick<ActorStore, "readRange" | "readKeys">>;
  readonly #underWay = new Set<Promise<unknown>>();

  /** Throws if the store cannot hold such rows. */
  constructor(store: ActorStore, actor: string) {
    if (!store.readRange || !store.readKeys) {
      throw new Error(
        "Its data needs a store with readRange() and readKeys(), as memoryStore(), sqliteStore(), indexedDbStore() and the Cloudflare and Rivet hosts have.",
      );
    }
    this.id = dataId(actor);
    this.#store = store as Required<ActorStore>;
  }

  range(range: RowRange): Promise<[key: string, text: string][]> {
    return this.#ask(() => this.#store.readRange(this.id, range));
  }

  get(keys: readonly string[]): Promise<(string | undefined)[]> {
    return keys.length ? this.#ask(() => this.#store.readKeys(this.id, keys)) : Promise.resolve([]);
  }

  /** For a read of several steps, between which no later commit may land. */
  track<Result>(read: Promise<Result>): Promise<Result> {
    const forget = () => this.#underWay.delete(ended);
    const ended: Promise<unknown> = read.then(forget, forget);
    this.#underWay.add(ended);
    return read;
  }

  /** Resolves when the reads that are under way now have ended. Later ones do not hold it up. */
  ended(): Promise<unknown> {
    return Promise.all(this.#underWay);
  }

  async #ask<Result>(read: () => Promise<Result>): Promise<Result> {
    try {
      return await read();
    } catch (cause) {
      this.failure ??= { cause };
      throw cause;
    }
  }
}
