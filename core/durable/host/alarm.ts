import { FOR_EVER_MS, startTimer, startTimerUntil } from "../../base/timer.ts";
import type { Committer } from "../commit/committer.ts";
import { MAX_RETRY_MS } from "../parts/jobs/retry.ts";

/** How long after a first failure an actor is loaded again. */
export const RETRY_MS = 5_000;

/** A store often comes back by itself, and subscribers wait for it, so its waits stay short. */
export const MAX_STORE_RETRY_MS = 60_000;

/** How many actors are loaded at a time, when many are due at once. */
const WAKE_AT_ONCE = 100;

/** The pause between a crash and the stored work that is due, which keeps a crash loop slow. */
export const AFTER_CRASH_MS = 100;

/** What has failed: the store, code that cannot start on what is stored, or an instance that ran. */
export type Fault = "store" | "code" | "crash";

/** The wait after so many failures in a row. */
function retryDelay(fault: Fault, failures: number): number {
  if (fault === "crash") return Math.min(AFTER_CRASH_MS * 2 ** (failures - 1), MAX_STORE_RETRY_MS);
  return fault === "store"
    ? Math.min(RETRY_MS * 2 ** Math.max(failures - 3, 0), MAX_STORE_RETRY_MS)
    : Math.min(RETRY_MS * 2 ** (failures - 1), MAX_RETRY_MS);
}

/** `retry` is set for an actor that has failed. */
type Wake = (actor: string, retry?: { readonly input: unknown }) => Promise<void>;

/** An actor that has failed so many times in a row, and the time of its next try. */
export interface Wait {
  readonly actor: string;
  readonly failures: number;
  readonly time: number;
}

interface Retry {
  readonly failures: number;
  readonly time: number;
  readonly input: unknown;
  /** Set until it is tried. */
  cancel: (() => void) | undefined;
}

/** The host's timers for stored work. It is safe in the store, so they hold the process only while someone listens. */
export class Alarm {
  /** Later times get no timer, for a host whose platform wakes it and is kept from sleeping by one. */
  horizonMs = Infinity;
  /** Called when an actor begins or ends a wait. */
  onWait: (() => void) | undefined;
  readonly #committer: Committer;
  readonly #wake: Wake;
  readonly #report: (error: unknown) => void;
  /** The actors that have failed. The store's times say nothing of when to try them again. */
  readonly #retries = new Map<string, Retry>();
  /** The store has been asked for all that is due up to here. */
  #seen = -1;
  #failures = 0;
  #ringAt = Infinity;
  #stopRinging: (() => void) | undefined;
  #timers = 0;
  #listeners = 0;
  #releaseProcess: (() => void) | undefined;
  #stopped = false;

  constructor(
    committer: Committer,
    wake: Wake,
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

  /** Wakes an actor that has failed, after a wait that grows with each failure in a row. */
  retry(actor: string, fault: Fault, input?: unknown): void {
    const last = this.#retries.get(actor);
    if (this.#stopped || last?.cancel) return;
    const inARow = last && Date.now() < last.time + MAX_STORE_RETRY_MS;
    const failures = inARow ? last.failures + 1 : 1;
    this.resume({ actor, failures, time: Date.now() + retryDelay(fault, failures) }, input);
    this.onWait?.();
  }

  /** Goes on with a wait, which may be one that an earlier host began. */
  resume({ actor, failures, time }: Wait, input?: unknown): void {
    if (this.#stopped || this.#retries.get(actor)?.cancel) return;
    const distant = time > Date.now() + this.horizonMs;
    const cancel = distant ? () => {} : this.at(time, () => this.#tryAgain(actor));
    this.#retries.set(actor, { failures, time, input, cancel });
  }

  /** The wait that is under way, for a host with one actor. */
  get wait(): Wait | undefined {
    for (const [actor, { failures, time, cancel }] of this.#retries) {
      if (cancel) return { actor, failures, time };
    }
    return undefined;
  }

  /** The actor has loaded, so it needs no retry, unless it fails again. */
  loaded(actor: string): void {
    const retry = this.#retries.get(actor);
    if (!retry?.cancel) return;
    retry.cancel();
    retry.cancel = undefined;
    this.onWait?.();
  }

  /** The actor has left memory. */
  forget(actor: string): void {
    if (!this.#retries.get(actor)?.cancel) this.#retries.delete(actor);
  }

  /** A timer for an epoch time. Returns a function that cancels it. */
  at(time: number, callback: () => void): () => void {
    let armed = true;
    const disarm = () => {
      if (armed) this.#count(-1, 0);
      armed = false;
      cancel();
    };
    const cancel = startTimerUntil(time, () => (callback(), disarm()), true);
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
      this.#failures = 0;
      if (next !== undefined) this.expect(next);
      const ready = actors.filter((actor) => !this.#retries.get(actor)?.cancel);
      if (this.horizonMs < Infinity) {
        for (const [actor, { time, cancel }] of this.#retries) {
          if (cancel && time <= until) await this.#tryAgain(actor);
        }
      }
      while (ready.length && !this.#stopped) {
        await Promise.all(ready.splice(0, WAKE_AT_ONCE).map((actor) => this.#wake(actor)));
      }
    } catch (error) {
      if (this.#stopped) return;
      this.#report(error);
      this.expect(after + 1, retryDelay("store", ++this.#failures));
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#stopRinging?.();
    for (const { cancel } of this.#retries.values()) cancel?.();
  }

  #tryAgain(actor: string): Promise<void> {
    this.loaded(actor);
    return this.#wake(actor, this.#retries.get(actor));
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
