import { startTimer } from "../../base/timer.ts";

/** Whether an actor has asks under way, and for how long it has had none. */
export class Usage {
  /** Asks and chores that have no reply yet. */
  busy = 0;
  #lastUsed = 0;
  #onDrained: (() => void) | undefined;

  count<T>(reply: Promise<T>): Promise<T> {
    this.busy++;
    reply.then(() => {
      this.#lastUsed = Date.now();
      if (!--this.busy) this.#onDrained?.();
    });
    return reply;
  }

  /** Resolves when no ask is under way. */
  drained(): Promise<void> {
    return new Promise((resolve) => this.busy ? this.#onDrained = resolve : resolve());
  }

  /** Calls `onIdle` after `idleMs` without an ask, once it is not `occupied` otherwise. Returns its undoing. */
  watch(idleMs: number, occupied: () => boolean, onIdle: () => void): () => void {
    const check = () => {
      const left = this.busy || occupied()
        ? Math.max(idleMs, 10)
        : Math.min(this.#lastUsed + idleMs - Date.now(), idleMs);
      if (left > 0) stop = startTimer(left, check, true);
      else onIdle();
    };
    this.#lastUsed = Date.now();
    let stop = startTimer(idleMs, check, true);
    return () => stop();
  }
}
