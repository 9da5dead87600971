import { FOR_EVER_MS, startTimer } from "../../base/timer.ts";
import type { Committer } from "../commit/committer.ts";

/** How long after a failure an actor's stored work is tried again. */
export const RETRY_MS = 5_000;

/** How many actors are loaded at a time, when many are due at once. */
const WAKE_AT_ONCE = 100;

/** The host's timers for stored work. It is safe in the store, so they hold the process only while someone listens. */
export class Alarm {
  /** Later times get no timer, for a host whose platform wakes it and is kept from sleeping by one. */
  horizonMs = Infinity;
  readonly #committer: Committer;
  readonly #wake: (actor: string) => Promise<void>;
  readonly #report: (error: unknown) => void;
  /** The store has been asked for all that is due up to here. */
  #seen = -1;
  #ringAt = Infinity;
  #stopRinging: (() => void) | undefined;
  #timers = 0;
  #listeners = 0;
  #releaseProcess: (() => void) | undefined;
  #stopped = false;

  constructor(
    committer: Committer,
    wake: (actor: string) => Promise<void>,
    report: (error: unknown) => void,
  ) {
    this.#committer = committer;
    this.#wake = wake;
    this.#report = report;
  }

  /** An actor that is not awake has `wakeAt` in the store. It is woken then, or `atLeastMs` from now. */
  expect(wakeAt: number, atLeastMs = 0): void {
    const time = Math.max(wakeAt, Date.now() + atLeastMs);
    this.#seen = Math.min(this.#seen, wakeAt - 1);
    if (this.#stopped || time >= this.#ringAt || time > Date.now() + this.horizonMs) return;
    this.#stopRinging?.();
    this.#ringAt = time;
    this.#stopRinging = this.at(time, () => this.ring());
  }

  /** A timer for an epoch time. Returns a function that cancels it. */
  at(time: number, callback: () => void): () => void {
    let armed = true;
    const disarm = () => {
      if (armed) this.#count(-1, 0);
      armed = false;
      cancel();
    };
    const cancel = startTimer(time - Date.now(), () => (callback(), disarm()), true);
    this.#count(1, 0);
    return disarm;
  }

  listening(change: 1 | -1): void {
    this.#count(0, change);
  }

  /** Wakes the actors that are due, and waits for the next. */
  async ring(): Promise<void> {
    const [after, until] = [this.#seen, Date.now()];
    this.#seen = until;
    this.#ringAt = Infinity;
    try {
      await this.#committer.claim();
      const { actors, next } = await this.#committer.store.due(after, until);
      if (next !== undefined) this.expect(next);
      while (actors.length && !this.#stopped) {
        await Promise.all(actors.splice(0, WAKE_AT_ONCE).map(this.#wake));
      }
    } catch (error) {
      if (this.#stopped) return;
      this.#report(error);
      this.expect(after + 1, RETRY_MS);
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#stopRinging?.();
  }

  #count(timers: number, listeners: number): void {
    const needed = (this.#timers += timers) * (this.#listeners += listeners) > 0;
    if (needed) this.#releaseProcess ??= startTimer(FOR_EVER_MS, () => {});
    else {
      this.#releaseProcess?.();
      this.#releaseProcess = undefined;
    }
  }
}
