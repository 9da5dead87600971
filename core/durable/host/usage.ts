import { startTimer } from "../../base/timer.ts";

export interface UsageOwner {
  /** The last thing that was under way has ended. */
  drained(): void;
  /** Something has ended, and more is under way. */
  eased(): void;
  /** Nothing has been under way for `idleMs`. If the actor stays awake, this is called again. */
  sleepIfIdle(): void;
}

/** Whether an actor has work under way, and for how long it has had none. */
export class Usage {
  /** Asks and jobs that have no reply yet, and promises from `waitUntil`. */
  busy = 0;
  readonly #owner: UsageOwner;
  #lastUsed = 0;
  #onDrained: (() => void) | undefined;
  #stopTimer: (() => void) | undefined;
  readonly #ended = () => {
    this.#lastUsed = Date.now();
    if (--this.busy) return this.#owner.eased();
    this.#onDrained?.();
    this.#owner.drained();
  };

  constructor(owner: UsageOwner) {
    this.#owner = owner;
  }

  /** `work` never rejects. */
  count<T>(work: Promise<T>): Promise<T> {
    this.busy++;
    work.then(this.#ended);
    return work;
  }

  /** Resolves when nothing is under way. */
  drained(): Promise<void> {
    return new Promise((resolve) => this.busy ? this.#onDrained = resolve : resolve());
  }

  watch(idleMs: number): void {
    const check = () => {
      const left = this.busy ? idleMs : Math.min(this.#lastUsed + idleMs - Date.now(), idleMs);
      this.#stopTimer = startTimer(left > 0 ? left : Math.max(idleMs, 10), check, true);
      if (left <= 0 && !this.busy) this.#owner.sleepIfIdle();
    };
    this.#lastUsed = Date.now();
    this.#stopTimer = startTimer(idleMs, check, true);
  }

  unwatch(): void {
    this.#stopTimer?.();
  }
}
