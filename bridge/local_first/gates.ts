// An unlisted ask goes over its own tab's link, and a listed one may go over any tab's. So a listed ask
// that follows an unlisted one names a lock, which its tab holds until that has been answered.
import { randomId } from "../../core/base/random_id.ts";
import { startTimer } from "../../core/base/timer.ts";
import { holdLock, type Platform } from "./platform.ts";
import type { Gate, QueuedAsk } from "./queued_ask.ts";
import { STEAL_AFTER_MS } from "./send_lock.ts";

/** One actor's unlisted asks that have no answer yet. */
interface Unlisted {
  readonly answered: Promise<unknown>;
  gate?: Gate;
}

/** Keeps another tab from sending a listed ask before an unlisted one that its page has made earlier. */
export class Gates {
  readonly #platform: Platform;
  readonly #onOpen: () => void;
  readonly #unlisted = new Map<string, Unlisted>();
  /** Other tabs' gates, and whether each is open. */
  readonly #open = new Map<string, boolean>();

  constructor(platform: Platform, onOpen: () => void) {
    this.#platform = platform;
    this.#onOpen = onOpen;
  }

  noteUnlisted(actorid: string, reply: Promise<unknown>): void {
    const earlier = this.#unlisted.get(actorid)?.answered;
    const unlisted: Unlisted = {
      answered: Promise.all([earlier, reply]).then(() => {
        if (this.#unlisted.get(actorid) === unlisted) this.#unlisted.delete(actorid);
      }),
    };
    this.#unlisted.set(actorid, unlisted);
  }

  /** Puts a new ask behind this page's unlisted ones, if there are any. */
  enter(ask: QueuedAsk): void {
    const unlisted = this.#unlisted.get(ask.record.actorid);
    if (!unlisted) return;
    ask.gate = unlisted.gate ??= this.#closeUntil(unlisted.answered);
    ask.record = { ...ask.record, gate: ask.gate.name };
  }

  /** Whether another tab's ask has to wait. A tab that hangs holds it up for no longer than it would the queue. */
  holdsUp({ gate: own, record: { gate } }: QueuedAsk): boolean {
    if (own || !gate) return false;
    if (this.#open.has(gate)) return !this.#open.get(gate);
    const open = () => (stopTimer(), release(), this.#open.set(gate, true), this.#onOpen());
    const stopTimer = startTimer(STEAL_AFTER_MS, open, true);
    const release = this.#platform.lock(gate, false, open);
    this.#open.set(gate, false);
    return true;
  }

  /** The queue is empty. */
  forgetOthers(): void {
    this.#open.clear();
  }

  #closeUntil(answered: Promise<unknown>): Gate {
    const name = `gate:${randomId()}`;
    const held = holdLock(this.#platform, name);
    Promise.all([held, answered]).then(([release]) => release());
    return { name, held };
  }
}
