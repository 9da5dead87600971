import { Queue } from "../../base/queue.ts";

export interface Sleeper {
  /** Puts it to sleep, unless it has work under way. */
  sleepIfIdle(): void;
}

/** Holds the number of awake actors to `maxAwake`, by putting those idle longest to sleep. */
export class AwakeActors {
  readonly #max: number;
  #count = 0;
  /** The one that was used longest ago comes first. One found at work leaves, until its next use. */
  readonly #byUse = new Queue<Sleeper>();
  #latest: Sleeper | undefined;

  constructor(max: number) {
    this.#max = max;
  }

  woke(): void {
    this.#count++;
    this.#trim();
  }

  /** An awake actor has finished all that it was asked. */
  used(actor: Sleeper): void {
    if (actor !== this.#latest) {
      this.#byUse.delete(actor);
      this.#byUse.add(this.#latest = actor);
    }
    this.#trim();
  }

  slept(actor: Sleeper): void {
    this.#count--;
    this.#forget(actor);
  }

  #forget(actor: Sleeper): void {
    this.#byUse.delete(actor);
    if (actor === this.#latest) this.#latest = undefined;
  }

  #trim(): void {
    for (let actor; this.#count > this.#max && (actor = this.#byUse.shift());) {
      this.#forget(actor);
      actor.sleepIfIdle();
    }
  }
}
