import type { ActorChange, ActorStore } from "../../core/durable/commit/store.ts";

/** The store of one shard of an index. It is claimed on first use, and used by one step at a time. */
export class ShardStore {
  /** Set once a step has failed. */
  broken = false;
  readonly #store: ActorStore;
  readonly #index: string;
  #epoch: number | undefined;
  #lastStep: Promise<unknown> = Promise.resolve();

  /** `index` is what errors call it. */
  constructor(store: ActorStore, index: string) {
    this.#store = store;
    this.#index = index;
  }

  /** Runs a step once those before it have ended, so that it may read and then write. */
  inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#lastStep.then(async () => {
      this.#epoch ??= await this.#store.claim();
      return await step();
    });
    this.#lastStep = result.catch(() => this.broken = true);
    return result;
  }

  /** For use within a step. */
  async commit(changes: ActorChange[]): Promise<void> {
    if (changes.length && !await this.#store.commit(this.#epoch!, changes)) {
      throw new Error(`Another process has taken over this shard of the ${this.#index}.`);
    }
  }
}
