import type { Ask } from "../actor/ask.ts";
import { startTimer } from "../base/timer.ts";
import type { Lifecycle } from "../durable/host/lifecycle.ts";

const ROUND_MS = 10_000;

/** An ask that has had its actor's turn in so many rounds after the first has had it for 30 s. */
const ROUNDS = 3;

export interface StallListener {
  /** Without an ask, it is moving again. */
  stalled(actor: string, ask: Ask | undefined): void;
  /** Told in each round, of each actor that has started. */
  ran(actor: string): void;
}

/** Finds the handlers that hold up their actors, by looking now and then, so that no ask pays for a clock. */
export class Stalls {
  readonly #actors: () => Iterable<Lifecycle>;
  readonly #listener: StallListener;
  readonly #turns = new Map<string, { ask: Ask; rounds: number }>();
  #inMemory = 0;
  #stop: (() => void) | undefined;

  constructor(actors: () => Iterable<Lifecycle>, listener: StallListener) {
    this.#actors = actors;
    this.#listener = listener;
  }

  entered(): void {
    if (!this.#inMemory++) this.#wait();
  }

  left(actor: string): void {
    this.#forget(actor);
    if (!--this.#inMemory) this.#stop?.();
  }

  /** A handler that was cut may keep its actor in memory beyond the host's end. */
  stop(): void {
    this.#stop?.();
  }

  /** Notices at once that this one is moving again. */
  review({ id, cell }: Lifecycle): void {
    if (this.#turns.get(id)?.ask !== cell.instance?.turn) this.#forget(id);
    if (cell.life === "running") this.#listener.ran(id);
  }

  #wait(): void {
    this.#stop = startTimer(ROUND_MS, () => (this.#wait(), this.#round()), true);
  }

  #round(): void {
    for (const actor of this.#actors()) {
      this.review(actor);
      const [ask, seen] = [actor.cell.instance?.turn, this.#turns.get(actor.id)];
      if (ask && !seen) this.#turns.set(actor.id, { ask, rounds: 0 });
      else if (seen && ++seen.rounds === ROUNDS) this.#listener.stalled(actor.id, ask);
    }
  }

  #forget(actor: string): void {
    if (this.#turns.get(actor)?.rounds! >= ROUNDS) this.#listener.stalled(actor, undefined);
    this.#turns.delete(actor);
  }
}
