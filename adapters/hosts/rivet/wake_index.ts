import { ShardStore } from "../../../bridge/cluster/shard_store.ts";
import { backoffDelays } from "../../../core/base/backoff.ts";
import type { ActorChange, ActorStore } from "../../../core/durable/commit/store.ts";

/** How long the engine's own alarm is given, before the index wakes an actor. */
const OVERDUE_MS = 10_000;

const WAKE_AT_ONCE = 16;

const delayAfter = backoffDelays({
  backoff: "exponential",
  initialDelayMs: 5_000,
  maxDelayMs: 60_000,
});

/** The engine's id for an actor, and a time by which it has to be woken. */
export type WakeTime = readonly [actorId: string, time: number];

/** What an index needs from the cluster. */
export interface Waker {
  /** Resolves once the actor has noted its next time anew, if it has one. */
  wake(actorId: string): Promise<unknown>;
  report(error: unknown): void;
}

function change(actor: string, time: number): ActorChange {
  return { actor, rows: new Map(), wakeAt: time === Infinity ? undefined : time };
}

/**
 * One shard of the list of actors that have stored work. The engine loses an alarm that rings while
 * it has no runner, or one that it only believes alive, and does not tell which actors have one.
 *
 * An actor's time here is never later than its work. A note only brings it forward, so notes may
 * come twice and in any order. Only a wake puts it back, to what was noted since that wake began.
 */
export class WakeIndex {
  readonly #store: ActorStore;
  readonly #turns: ShardStore;
  readonly #waker: Waker;
  /** For each actor that is being woken, the earliest time noted since. */
  readonly #waking = new Map<string, number>();
  readonly #failed = new Map<string, { failures: number; retryAt: number }>();
  /** The last is woken next. */
  #overdue: string[] = [];
  #stopped = false;

  constructor(store: ActorStore, waker: Waker) {
    this.#store = store;
    this.#turns = new ShardStore(store, "wake index");
    this.#waker = waker;
  }

  /** Set once the store has failed. */
  get broken(): boolean {
    return this.#turns.broken;
  }

  /** Resolves once the times are stored. */
  note(times: readonly WakeTime[]): Promise<void> {
    return this.#turns.inTurn(async () => {
      const sooner = new Map<string, number>();
      for (const [actor, time] of times) {
        const since = this.#waking.get(actor);
        if (since !== undefined) this.#waking.set(actor, Math.min(since, time));
        const known = sooner.get(actor) ?? (await this.#store.read(actor)).wakeAt ?? Infinity;
        if (time < known) sooner.set(actor, time);
      }
      await this.#turns.commit([...sooner].map(([actor, time]) => change(actor, time)));
    });
  }

  /** Starts to wake the actors that are overdue. */
  sweep(): Promise<void> {
    return this.#turns.inTurn(async () => {
      if (this.#overdue.length) return;
      const now = Date.now();
      const { actors } = await this.#store.due(-1, now - OVERDUE_MS);
      this.#overdue = actors.filter((actor) =>
        !this.#waking.has(actor) && (this.#failed.get(actor)?.retryAt ?? 0) <= now
      ).reverse();
      this.#wakeMore();
    });
  }

  /** A text that the shard keeps beside the times. */
  read(key: string): Promise<string | undefined> {
    return this.#turns.inTurn(async () => (await this.#store.read("")).rows.get(key));
  }

  write(key: string, text: string): Promise<void> {
    const rows = new Map([[key, text]]);
    return this.#turns.inTurn(() => this.#turns.commit([{ actor: "", rows, wakeAt: undefined }]));
  }

  stop(): void {
    this.#stopped = true;
  }

  #wakeMore(): void {
    while (!this.#stopped && this.#overdue.length && this.#waking.size < WAKE_AT_ONCE) {
      this.#wake(this.#overdue.pop()!);
    }
  }

  async #wake(actor: string): Promise<void> {
    this.#waking.set(actor, Infinity);
    try {
      await this.#waker.wake(actor);
      await this.#turns.inTurn(() => this.#turns.commit([change(actor, this.#waking.get(actor)!)]));
      this.#failed.delete(actor);
    } catch (error) {
      const failures = (this.#failed.get(actor)?.failures ?? 0) + 1;
      this.#failed.set(actor, { failures, retryAt: Date.now() + delayAfter(failures) });
      if (!this.#stopped) this.#waker.report(error);
    }
    this.#waking.delete(actor);
    this.#wakeMore();
  }
}
