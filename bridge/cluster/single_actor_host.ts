import type { Ask } from "../../core/actor/ask.ts";
import type { Cell } from "../../core/system/cell.ts";
import { RETRY_MS } from "../../core/durable/host/alarm.ts";
import { type HostOptions, LocalHost } from "../../core/durable/host/local_host.ts";
import type { ActorStore } from "../../core/durable/commit/store.ts";
import { storageError } from "../../core/durable/commit/stored_result.ts";
import type { ActorResult } from "../../core/base/result.ts";
import { PlatformAlarm } from "./platform_alarm.ts";
import type { Relay } from "./relay.ts";

/** What an engine such as Durable Objects gives to one actor. */
export interface Platform {
  readonly store: ActorStore;
  /** Leads to all other actors. */
  readonly relay: Relay;
  /** Has `ring` called at that time, in place of any other, whatever becomes of this process. */
  setAlarm(time: number): Promise<void>;
  /** Asks to be kept in memory until the promise resolves. */
  hold(asleep: Promise<void>): void;
}

/** The durability layer for one actor, on an engine that places it and wakes it. */
export class SingleActorHost extends LocalHost {
  /** Learnt from the first frame or the store, before the actor can run. */
  readonly home: { id?: string | undefined };
  readonly #platform: Platform;
  readonly #platformAlarm: PlatformAlarm;
  #release: (() => void) | undefined;

  constructor(options: HostOptions, platform: Platform) {
    const { store } = platform;
    const home: SingleActorHost["home"] = {};
    const platformAlarm = new PlatformAlarm(store, (time) => platform.setAlarm(time));
    super(options, {
      ...store,
      commit: (epoch, changes) => platformAlarm.commit(epoch, changes),
      read: (actor) => platformAlarm.read(home.id = actor),
    });
    this.home = home;
    this.#platform = platform;
    this.#platformAlarm = platformAlarm;
    this.alarm.horizonMs = RETRY_MS;
  }

  /** The engine's alarm has rung. This never rejects, so it does not depend on the engine's retries. */
  async ring(): Promise<void> {
    if (this.closed) return;
    await this.#renew();
    await this.alarm.ring();
  }

  override find(id: string): Cell | undefined {
    return id === this.home.id ? super.find(id) : this.#platform.relay.find(id);
  }

  override open(id: string): Cell {
    return id === this.home.id ? super.open(id) : this.#platform.relay.open(id);
  }

  override left(id: string): void {
    super.left(id);
    if (this.#platformAlarm.lapsed && !this.closed) this.#renew();
    this.#release?.();
  }

  protected override arriving(): void {
    this.#platform.hold(new Promise((resolve) => this.#release = resolve));
  }

  protected override send(ask: Ask): Promise<ActorResult> {
    return ask.actorid === this.home.id ? super.send(ask) : this.#platform.relay.ask(ask);
  }

  #renew(): Promise<void> {
    return this.#platformAlarm.renew(this.committer.claim()).catch((error) => {
      if (!this.closed) this.report(storageError(error), this.home.id ?? "", "durable");
    });
  }
}
