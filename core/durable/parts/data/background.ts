import { startTimer } from "../../../base/timer.ts";

/** The event loop gets a turn this often. A commit to memory never gives it one. */
const SLICE_MS = 8;

export interface BackgroundHost {
  /** Keeps the actor in memory until then. */
  hold(work: Promise<void>): void;
  /** A host that is closing waits for whatever holds an actor, and this work can go on in the next. */
  isClosing(): boolean;
}

/** Paces work that is done a step in each commit, and keeps its actor in memory meanwhile. */
export class Background {
  readonly #host: BackgroundHost;
  readonly #step: () => void;
  #release: (() => void) | undefined;
  #sliceEnd: number | undefined;
  #stopPause: (() => void) | undefined;

  constructor(host: BackgroundHost, step: () => void) {
    this.#host = host;
    this.#step = step;
  }

  /** There is more to do. */
  next(): void {
    if (this.#host.isClosing()) this.#letGo();
    else if (!this.#release) this.#host.hold(new Promise((resolve) => this.#release = resolve));
    if (this.#stopPause) return;
    if (Date.now() < (this.#sliceEnd ??= Date.now() + SLICE_MS)) return this.#step();
    this.#stopPause = startTimer(0, () => {
      this.#stopPause = this.#sliceEnd = undefined;
      this.next();
    });
  }

  stop(): void {
    this.#stopPause?.();
    this.#stopPause = this.#sliceEnd = undefined;
    this.#letGo();
  }

  #letGo(): void {
    this.#release?.();
    this.#release = undefined;
  }
}
