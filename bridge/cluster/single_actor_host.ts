import type { Ask } from "../../core/actor/ask.ts";
import { waitAtMost } from "../../core/base/cancellation.ts";
import { startTimer } from "../../core/base/timer.ts";
import type { HostOptions } from "../../core/durable/host/host_options.ts";
import type { Cell } from "../../core/system/cell.ts";
import { MAX_STORE_RETRY_MS, RETRY_MS } from "../../core/durable/host/alarm.ts";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import type { ActorStore } from "../../core/durable/commit/store.ts";
import { storageError } from "../../core/durable/commit/stored_result.ts";
import type { ActorResult } from "../../core/base/result.ts";
import { Inspection } from "../../core/inspection/inspection.ts";
import type { KeyIndex } from "./key_index.ts";
import { Listing } from "./listing.ts";
import { PlatformAlarm } from "./platform_alarm.ts";
import type { Relay } from "./relay.ts";
import { HOST, StoredWait } from "./stored_wait.ts";

/** Cloudflare evicts a host 70 seconds after its last event, so there is time to ask twice. */
const FIRST_HOLD_MS = 40_000;
const ASK_AGAIN_MS = 15_000;

/** Well within the 15 minutes that Cloudflare gives one alarm, whose CPU time is limited as well. */
const ALARM_HOLD_MS = 60_000;

/** What an engine such as Durable Objects gives to one actor. */
export interface Platform {
  readonly store: ActorStore;
  /** Leads to all other actors. */
  readonly relay: Relay;
  /** Is told whether the actor exists. */
  readonly keyIndex?: KeyIndex;
  /** Has `ring` called at that time, in place of any other, whatever becomes of this process. */
  setAlarm(time: number): Promise<void>;
  /**
   * Asks to be kept in memory until the promise resolves. Without this, only events keep it there:
   * an actor that stays awake has the alarm rung, and `ring` lasts until it sleeps.
   */
  hold?(asleep: Promise<void>): void;
  /** Starts a new host. If this is given, a commit that fails ends this one, and its asks are sent again. */
  restart?(): void;
}

/** The durability layer for one actor, on an engine that places it and wakes it. */
export class SingleActorHost extends LocalHost {
  /** Learnt from the first frame or the store, before the actor can run. */
  readonly home: { id?: string | undefined };
  readonly #platform: Platform;
  readonly #platformAlarm: PlatformAlarm;
  readonly #listing: Listing | undefined;
  readonly #storedWait = new StoredWait();
  /** Set while the actor is in memory. */
  #asleep: Promise<void> | undefined;
  #stopAsking: (() => void) | undefined;
  #release: (() => void) | undefined;

  constructor(options: HostOptions, platform: Platform) {
    const { store, restart, keyIndex } = platform;
    const home: SingleActorHost["home"] = {};
    const listing = keyIndex && new Listing(keyIndex, () => this, () => this.#renew());
    const platformAlarm = new PlatformAlarm(
      store,
      (time) => platform.setAlarm(time),
      () => listing?.wakeAt ?? Infinity,
    );
    super(options, {
      ...store,
      // Nothing is loaded before the claim, so no try is made before the wait is known.
      claim: async () => {
        const epoch = await store.claim();
        const { rows } = await store.read(HOST);
        const wait = this.#storedWait.restore(rows);
        if (wait) this.alarm.resume(wait);
        await listing?.restore(store, rows);
        return epoch;
      },
      commit: (epoch, changes) => {
        const committed = listing?.commit(changes, (...all) =>
          platformAlarm.commit(epoch, ...all)) ??
          platformAlarm.commit(epoch, changes);
        if (!restart) return committed;
        // It may have been saved after all, which only the next host can tell.
        return committed.catch((error) => this.#report(error))
          .then((saved) => saved || (restart(), false));
      },
      read(actor) {
        const read = () => platformAlarm.read(home.id = actor);
        return listing?.read(actor, read) ?? read();
      },
    }, (host, store) => new Inspection(host, store, listing && (() => listing.problems)));
    this.home = home;
    this.#platform = platform;
    this.#platformAlarm = platformAlarm;
    this.#listing = listing;
    this.alarm.horizonMs = RETRY_MS;
    this.alarm.onWait = () =>
      this.closed ||
      this.#storedWait.write(this.committer, () => this.alarm.wait).then(() => this.#renew());
  }

  /** Whether the key index has yet to be told something. Known once the store is claimed. */
  get owesNote(): boolean {
    return (this.#listing?.wakeAt ?? Infinity) < Infinity;
  }

  /**
   * The engine's alarm has rung. Resolves to whether the next is set, if one is needed. This never
   * rejects, so it does not depend on the engine's retries.
   */
  async ring(): Promise<boolean> {
    const renewed = await this.#renew();
    const sending = this.#listing?.send();
    if (sending) this.#platform.hold?.(sending);
    if (!this.closed) await this.alarm.ring();
    if (!this.#platform.hold) await Promise.all([this.#holdAlarm(), sending]);
    return renewed;
  }

  override find(id: string): Cell | undefined {
    return id === this.home.id ? super.find(id) : this.#platform.relay.find(id);
  }

  override open(id: string): Cell {
    return id === this.home.id ? super.open(id) : this.#platform.relay.open(id);
  }

  override openWith(id: string, input: unknown): Cell {
    if (id === this.home.id) return super.openWith(id, input);
    return this.#platform.relay.openWith(id, input);
  }

  override left(id: string): void {
    super.left(id);
    if (this.#platformAlarm.lapsed) this.#renew();
    this.#asleep = undefined;
    this.#stopAsking?.();
    this.#release?.();
  }

  protected override arriving(): void {
    this.#asleep = new Promise((resolve) => this.#release = resolve);
    if (this.#platform.hold) this.#platform.hold(this.#asleep);
    else this.#askForAlarm(FIRST_HOLD_MS);
  }

  protected override send(ask: Ask): Promise<ActorResult> {
    return ask.actorid === this.home.id ? super.send(ask) : this.#platform.relay.ask(ask);
  }

  /** Resolves when the actor sleeps, or when it is time for another alarm to take over. */
  async #holdAlarm(): Promise<void> {
    const asleep = this.#asleep;
    if (!asleep) return;
    this.#stopAsking?.();
    await waitAtMost(ALARM_HOLD_MS, asleep);
    if (this.#asleep === asleep) this.#askForAlarm(0);
  }

  #askForAlarm(ms: number): void {
    this.#stopAsking?.();
    this.#stopAsking = startTimer(ms, () => (this.#askForAlarm(ASK_AGAIN_MS), this.#renew(0)));
  }

  async #renew(time?: number): Promise<boolean> {
    if (this.closed) return false;
    try {
      await this.#platformAlarm.renew(() => this.committer.claim(), () => time ?? this.#nextTry());
      return true;
    } catch (error) {
      if (!this.closed) this.#report(error);
      return false;
    }
  }

  /** A wait that could not be stored would start from its shortest in every host, so it is the longest. */
  #nextTry(): number | undefined {
    const { wait } = this.alarm;
    if (!wait || this.#storedWait.has(wait)) return wait?.time;
    return Math.max(wait.time, Date.now() + MAX_STORE_RETRY_MS);
  }

  #report(error: unknown): void {
    this.report(storageError(error), this.home.id ?? "", "durable");
  }
}
