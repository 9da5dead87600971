import { MAX_STORE_RETRY_MS, RETRY_MS } from "../../core/durable/host/alarm.ts";
import type { ActorChange, ActorStore, StoredActor } from "../../core/durable/commit/store.ts";
import { HOST } from "./stored_wait.ts";

/**
 * Keeps a platform's one alarm set for no later than the stored work, so that an actor is woken
 * although nothing of it is in memory. An alarm that comes too early only sets the next.
 */
export class PlatformAlarm {
  readonly #store: ActorStore;
  readonly #setAlarm: (time: number) => Promise<void>;
  readonly #hostsOwn: () => number;
  /** 0 while it is not known. */
  #armedFor = 0;
  #arming: Promise<void> = Promise.resolve();
  #renewing: Promise<unknown> = Promise.resolve();
  /** The wake time in the store; 0 while it is not known. */
  #stored = 0;
  /** The wake time of the commit in flight, which a read does not show yet. */
  #committing = Infinity;

  /** `hostsOwn` gives the time of the host's own work, which is no actor's, and so has no wake time. */
  constructor(
    store: ActorStore,
    setAlarm: (time: number) => Promise<void>,
    hostsOwn: () => number,
  ) {
    this.#hostsOwn = hostsOwn;
    this.#store = store;
    this.#setAlarm = setAlarm;
  }

  /** Whether the alarm should have rung by now, or nothing is known of it. */
  get lapsed(): boolean {
    return this.#armedFor <= Date.now();
  }

  async read(actor: string): Promise<StoredActor> {
    const stored = await this.#store.read(actor);
    this.#stored = stored.wakeAt ?? Infinity;
    return stored;
  }

  /** The alarm comes first, since the two may not be one write. `forHost`: it gives the host work. */
  async commit(
    epoch: number,
    changes: readonly ActorChange[],
    forHost?: boolean,
  ): Promise<boolean> {
    const own = changes.filter(({ actor }) => actor !== HOST);
    if (!own.length) return await this.#store.commit(epoch, changes);
    this.#committing = Math.min(...own.map(({ wakeAt }) => wakeAt ?? Infinity));
    try {
      // Until the commit has landed, the stored time counts too.
      if (this.#committing < Infinity || forHost) {
        await this.#cover(Math.min(this.#stored, this.#committing));
      }
      const committed = await this.#store.commit(epoch, changes);
      if (committed) this.#stored = this.#committing;
      return committed;
    } finally {
      this.#committing = Infinity;
    }
  }

  /**
   * Sets the alarm anew, if there is work. Work that is due keeps it ringing until that is done,
   * unless `nextTry` gives a time before which the actor will not be loaded.
   */
  renew(ready: () => Promise<unknown>, nextTry: () => number | undefined): Promise<void> {
    const renewed = this.#renewing.then(async () => {
      const committing = this.#committing;
      this.#armedFor = Infinity;
      const wakeAt = await ready().then(() => this.#store.due(-1, Date.now())).then(
        ({ actors, next = Infinity }) => actors.length ? 0 : next,
        () => Date.now() + MAX_STORE_RETRY_MS,
      );
      await this.#cover(Math.min(nextTry() ?? wakeAt, committing));
    });
    // One at a time, or an earlier one could set a sooner time after a later one.
    this.#renewing = renewed.catch(() => {});
    return renewed;
  }

  /** Never sooner than `RETRY_MS`: timers see to that much, and a busy queue would set it all the time. */
  #cover(wakeAt: number): Promise<void> {
    const time = Math.ceil(Math.max(Math.min(wakeAt, this.#hostsOwn()), Date.now() + RETRY_MS));
    if (time === Infinity) return Promise.resolve();
    if (time < this.#armedFor || this.lapsed) {
      this.#armedFor = time;
      this.#arming = this.#arming.catch(() => {}).then(() => this.#setAlarm(time));
      this.#arming.catch(() => this.#armedFor = 0);
    }
    return this.#arming;
  }
}
