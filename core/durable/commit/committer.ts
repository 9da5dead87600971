import type { ActorError } from "../../base/result.ts";
import type { ActorChange, ActorStore } from "./store.ts";
import { storageError } from "./stored_result.ts";

/** Enough for a handler that never awaits to get its reply through a few layers of middleware. */
const SETTLING_TICKS = 24;

/**
 * Lets all that is already under way without waiting finish. Not a timer: those are slow on a
 * server, and throttled in a background tab.
 */
export async function settleTicks(): Promise<void> {
  for (let tick = 0; tick < SETTLING_TICKS; tick++) await undefined;
}

/** One actor's part of a batch. */
export interface Sealed {
  /** Unset if there is nothing to write. */
  readonly change: ActorChange | undefined;
  done(error?: ActorError): void;
}

/** Commits for all of a host's actors, one batch at a time. While one is in flight the next fills. */
export class Committer {
  readonly store: ActorStore;
  readonly #onFenced: () => void;
  #dirty = new Set<() => Sealed>();
  #claim: Promise<number> | undefined;
  #running: Promise<void> | undefined;

  constructor(store: ActorStore, onFenced: () => void) {
    this.store = store;
    this.#onFenced = onFenced;
  }

  /** The epoch. Nothing may be read before it is had. A claim that fails is tried again next time. */
  claim(): Promise<number> {
    return this.#claim ??= (async () => await this.store.claim())().catch((error) => {
      this.#claim = undefined;
      throw error;
    });
  }

  /** Has `seal` called for its part of the next batch. */
  mark(seal: () => Sealed): void {
    this.#dirty.add(seal);
    this.#running ??= this.#run();
  }

  /** Resolves when nothing is left to commit. */
  async idle(): Promise<void> {
    await this.#running;
  }

  async #run(): Promise<void> {
    while (this.#dirty.size) {
      await settleTicks();
      const batch: Sealed[] = [];
      const changes: ActorChange[] = [];
      for (const seal of this.#dirty) {
        const sealed = seal();
        batch.push(sealed);
        if (sealed.change) changes.push(sealed.change);
      }
      // Only now: sealing adds rows, which marks again what has just been sealed.
      this.#dirty = new Set();
      const error = changes.length ? await this.#commit(changes) : undefined;
      for (const sealed of batch) sealed.done(sealed.change && error);
    }
    this.#running = undefined;
  }

  async #commit(changes: ActorChange[]): Promise<ActorError | undefined> {
    try {
      if (await this.store.commit(await this.claim(), changes)) return;
    } catch (error) {
      return storageError(error);
    }
    this.#onFenced();
    return storageError("another host has taken it over.");
  }
}
