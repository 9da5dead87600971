import type { Frame } from "../protocol.ts";
import type { Refusal } from "./backend.ts";

/**
 * A session's frames that wait for a verdict, on themselves or on an earlier one. Each actor has a
 * line of its own, so a slow verdict holds up no other.
 */
export class Lines {
  readonly #handle: (frame: Frame, refusal: Refusal) => void;
  /** By actor: resolves when the last frame in its line has been handled. */
  readonly #ends = new Map<string, Promise<void>>();
  /** The actor of each ask that waits, whose `abort` has to follow it. */
  readonly #actorOfAsk = new Map<unknown, string>();
  /** Counted apart, so that subscriptions that come and go cannot take an ask's place. */
  readonly #waiting = { asks: 0, others: 0 };

  constructor(handle: (frame: Frame, refusal: Refusal) => void) {
    this.#handle = handle;
  }

  /** How many frames of this one's sort wait. */
  count(frame: Frame): number {
    return frame[0] === "ask" ? this.#waiting.asks : this.#waiting.others;
  }

  /** Has the frame handled, at once if nothing holds it up. */
  add(frame: Frame, verdict: Refusal | Promise<Refusal>): void {
    const pending = verdict instanceof Promise;
    if (!pending && !this.#ends.size) return this.#handle(frame, verdict);
    const actorid = this.#actorOf(frame)!;
    const before = this.#ends.get(actorid);
    if (!pending && !before) return this.#handle(frame, verdict);
    const sort = frame[0] === "ask" ? "asks" : "others";
    this.#waiting[sort]++;
    if (sort === "asks") this.#actorOfAsk.set(frame[1], actorid);
    const end = Promise.resolve(before).then(() => verdict).then((refusal) => {
      this.#waiting[sort]--;
      if (sort === "asks") this.#actorOfAsk.delete(frame[1]);
      if (this.#ends.get(actorid) === end) this.#ends.delete(actorid);
      this.#handle(frame, refusal);
    });
    this.#ends.set(actorid, end);
  }

  #actorOf([kind, first, second]: Frame): string | undefined {
    if (kind === "ask") return second as string;
    if (kind === "abort") return this.#actorOfAsk.get(first);
    if (kind === "sub" || kind === "unsub") return first as string;
  }
}
