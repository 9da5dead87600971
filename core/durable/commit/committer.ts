import type { ActorError } from "../../base/result.ts";
import type { ActorChange, ActorStore } from "./store.ts";
import { storageError } from "./stored_result.ts";

/** How many microtasks a batch stays open, so that asks made together share a commit. */
const GATHER_TICKS = 24;

/** Not a timer: those are slow on a server, and throttled in a background tab. */
export async function microtasks(count: number = GATHER_TICKS): Promise<void> {
  for (let tick = 0; tick < count; tick++) await undefined;
}

/** How many rows the background work of all actors reads or writes for one batch. */
const STEP_ROWS = 500;

/** One actor's part of a batch. */
export interface Sealed {
  /** Unset if there is nothing to write. */
  readonly change: ActorChange | undefined;
  /** Set if that is not all: `changes` gives what to write in its place. */
  readonly later?: { steps: boolean; changes(share: number): Promise<ActorChange[]> } | undefined;
  done(error?: ActorError): void;
}

/** Something that has a part in the next batch. */
export interface Contributor {
  /**
   * False while a handler may have returned without the host having seen that yet. It is asked once
   * in each round of the microtask queue, and the batch is sealed only when all say true.
   */
  isQuiet(): boolean;
  seal(): Sealed;
}

/** No batch is sealed until it is released. */
export interface Pause {
  /** Set if an earlier batch is still being committed. Resolves when that is over. */
  readonly inFlight: Promise<void> | undefined;
  release(): void;
}

/** Adds their changes to `changes`. One whose reads fail is left out of the commit, and fails alone. */
async function prepare(batch: Sealed[], changes: ActorChange[]): Promise<Map<Sealed, ActorError>> {
  const share = Math.ceil(
    STEP_ROWS / (batch.filter(({ later }) => later!.steps).length || batch.length),
  );
  const failures = new Map<Sealed, ActorError>();
  await Promise.all(batch.map((sealed) =>
    sealed.later!.changes(share).then(
      (more) => changes.push(...more),
      (error) => failures.set(sealed, storageError(error)),
    )
  ));
  return failures;
}

/** Commits for all of a host's actors, one batch at a time. While one is in flight the next fills. */
export class Committer {
  readonly store: ActorStore;
  /** It affects speed alone, and the simulation varies it to prove that. */
  gatherTicks: number = GATHER_TICKS;
  /** Told when a commit begins, and returns what to tell of its end. */
  meter: { committing(): (error: ActorError | undefined) => void } | undefined;
  readonly #onFenced: () => void;
  #dirty = new Set<Contributor>();
  #claim: Promise<number> | undefined;
  #running: Promise<void> | undefined;
  #pauses = 0;
  #onResumed: (() => void) | undefined;
  /** Set from the seal of a batch to its end: those who wait for that. */
  #onBatchEnd: (() => void)[] | undefined;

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

  mark(contributor: Contributor): void {
    this.#dirty.add(contributor);
    this.#running ??= this.#run();
  }

  /** It holds up every actor of the host, so it is for work that waits for nothing but the store. */
  pause(): Pause {
    const waiters = this.#onBatchEnd;
    this.#pauses++;
    return {
      inFlight: waiters && new Promise((resolve) => waiters.push(resolve)),
      release: () => void (--this.#pauses || this.#onResumed?.()),
    };
  }

  /** Resolves when nothing is left to commit. */
  async idle(): Promise<void> {
    await this.#running;
  }

  async #run(): Promise<void> {
    while (this.#dirty.size) {
      // Even with no ticks this awaits, so a batch is never sealed inside a synchronous step.
      await microtasks(this.gatherTicks);
      while (!this.#allQuiet()) await undefined;
      if (this.#pauses) {
        await new Promise<void>((resolve) => this.#onResumed = resolve);
        continue;
      }
      const waiters: (() => void)[] = this.#onBatchEnd = [];
      const batch: Sealed[] = [];
      const changes: ActorChange[] = [];
      let later: Sealed[] | undefined;
      for (const contributor of this.#dirty) {
        const sealed = contributor.seal();
        batch.push(sealed);
        if (sealed.later) (later ??= []).push(sealed);
        else if (sealed.change) changes.push(sealed.change);
      }
      // Only now: sealing adds rows, which marks again what has just been sealed.
      this.#dirty = new Set();
      const failures = later && await prepare(later, changes);
      const onEnd = changes.length ? this.meter?.committing() : undefined;
      const error = changes.length ? await this.#commit(changes) : undefined;
      onEnd?.(error);
      this.#onBatchEnd = undefined;
      for (const resolve of waiters) resolve();
      for (const sealed of batch) {
        sealed.done(failures?.get(sealed) ?? ((sealed.change ?? sealed.later) && error));
      }
    }
    this.#running = undefined;
  }

  #allQuiet(): boolean {
    let quiet = true;
    for (const contributor of this.#dirty) quiet = contributor.isQuiet() && quiet;
    return quiet;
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
