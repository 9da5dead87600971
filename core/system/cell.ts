import { Ask } from "../actor/ask.ts";
import { attempt } from "../base/attempt.ts";
import { type Address, freshInstance, type Instance, type Router } from "../actor/instance.ts";
import { Mailbox } from "./mailbox.ts";
import type { Hooks } from "./observer.ts";
import { type ActorError, type ActorResult, failure, messageOf } from "../base/result.ts";
import type { Supervisor } from "./supervision.ts";
import { startTimer } from "../base/timer.ts";
import { Topics } from "../topics/topics.ts";

/**
 * `pending` has no actor; `starting` waits for `init()`; `restarting` is between two instances;
 * `failed` has crashed for good.
 */
export type Life = "pending" | "starting" | "running" | "restarting" | "failed";

/** What a cell needs of the system around it. */
export interface CellOwner extends Router {
  readonly closed: boolean;
  readonly hooks: Hooks | undefined;
  notFound(id: string): ActorResult;
  releaseIfUnused(cell: Cell): void;
}

/** Serves the live asks at an address. */
export interface CellWatcher {
  lifeChanged(): void;
  /** Told of an ask before it starts. May return what its reply has to pass through. */
  holdReply(ask: Ask): ((reply: Promise<ActorResult>) => Promise<ActorResult>) | undefined;
}

/** One address. Its topics and waiting asks outlast the instances that come and go there. */
export class Cell implements Address {
  declare readonly id: string;
  readonly topics: Topics = new Topics(this);
  readonly mailbox: Mailbox = new Mailbox();
  life: Life = "pending";
  instance: Instance | undefined;
  supervisor: Supervisor | undefined;
  declare demandWatchers?: Set<(topic: string, wanted: boolean) => void>;
  declare liveAsks?: CellWatcher;
  declare hydrated?: Record<string, unknown>;
  readonly #system: CellOwner;
  /** Counts changes of life. User code can cause one in the middle of another, which then yields. */
  #epoch = 0;
  /** Cancels each timer that belongs to the present life. */
  #timers: Set<() => void> | undefined;
  #crashReason: unknown;

  constructor(system: CellOwner, id: string) {
    this.id = id;
    this.#system = system;
  }

  report(error: unknown, source: string): void {
    this.#system.report(error, this.id, source);
  }

  demandChanged(topic: string, wanted: boolean): void {
    this.demandWatchers?.forEach((watcher) => watcher(topic, wanted));
    this.#system.releaseIfUnused(this);
  }

  ended(): ActorError | undefined {
    if (this.life === "pending" && this.#system.closed) return this.#refusal()[1];
  }

  publish(topic: string, data: unknown, retain?: boolean): void {
    this.#system.hooks?.publish(this.id, topic, data, !!retain, this.topics);
    this.topics.publish(topic, data, retain);
  }

  /** Runs an ask that has passed the middleware, queues it, or refuses it. */
  deliver(ask: Ask): Promise<ActorResult> {
    const hold = this.liveAsks?.holdReply(ask);
    const outcome = this.mailbox.tryRun(ask) ?? this.#queue(ask);
    const reply = Array.isArray(outcome) ? Promise.resolve(outcome) : outcome;
    return hold?.(reply) ?? reply;
  }

  start(instance: Instance, event: "register" | "restart"): void {
    const { topics } = this;
    const initial = [...instance.retained ?? []];
    const init = instance.turn = new Ask(this.id, "init");
    this.#enter("starting");
    this.instance = init.runner = instance;
    instance.router = this.#system;
    instance.address = this;
    instance.retained = undefined;
    this.#system.hooks?.life(event, this.id);
    instance.emitAll(
      initial.filter(([name, value]) =>
        !topics.version(name) || !Object.is(topics.peek(name), value)
      ),
    );
    instance.deferred?.splice(0).forEach((action) => instance.whenAttached(action));
    const onFailure = (error: unknown) =>
      instance.stopped ? this.report(error, "init") : this.crash(error, "init");
    attempt(() => instance.stopped || instance.actor.init(), onFailure, () => {
      if (instance.stopped) return;
      init.finish();
      instance.turn = undefined;
      this.#enter("running");
      this.mailbox.open(instance);
    });
  }

  /** Shuts the mailbox and destroys the instance. Returns a promise if `destroy()` did. */
  retire(): Promise<void> | undefined {
    const { instance } = this;
    this.#enter("restarting");
    this.instance = undefined;
    this.mailbox.open();
    if (!instance) return;
    instance.stop();
    const destroying = this.#guard("destroy", () => instance.actor.destroy());
    instance.detach();
    return destroying;
  }

  /** Frees the address. Subscribers stay, for the next actor. */
  unregister(): Promise<void> | undefined {
    if (this.life === "pending") return;
    const epoch = this.#epoch + 1;
    const destroying = this.retire();
    if (epoch === this.#epoch) {
      this.#system.hooks?.life("unregister", this.id);
      this.vacate();
    }
    return destroying;
  }

  /** Drops what is left at an address that has no instance. */
  vacate(): void {
    this.#enter("pending");
    this.supervisor = undefined;
    for (const name of this.topics.names()) this.topics.forget(name);
    this.#refuseWaiting();
    this.topics.endIfOver();
    this.#system.releaseIfUnused(this);
  }

  crash(reason: unknown, source = "crash"): void {
    const { supervisor, id } = this;
    const epoch = this.#epoch + 1;
    const current = () => epoch === this.#epoch;
    this.#crashReason = reason;
    this.#system.hooks?.life("crash", id, reason);
    const destroying = this.retire();
    this.report(reason, source);
    if (!current()) return;

    const number = supervisor?.nextAttempt();
    if (!supervisor || !number) {
      this.#enter("failed");
      this.#refuseWaiting();
      this.#guard("supervision", () => supervisor?.config.onPermanentFailure?.(reason, id));
      return;
    }
    const restart = () => {
      this.#guard("supervision", () => supervisor.config.onRestart?.(number, reason));
      try {
        const instance = current() && freshInstance(supervisor.config.factory());
        if (instance && current()) this.start(instance, "restart");
      } catch (error) {
        if (current()) this.crash(error, "factory");
        else this.report(error, "factory");
      }
    };
    // Always through a timer, so that a crash loop leaves the event loop room to turn.
    const wait = () => current() && this.#after(supervisor.delayBefore(number), restart);
    if (destroying) this.outwait(destroying).then(wait);
    else wait();
  }

  /** Waits for a `destroy()` to end, though not for ever. */
  outwait(destroying: Promise<void>): Promise<void> {
    const ms = this.#system.pendingTimeoutMs;
    return new Promise((resolve) => {
      const cancel = this.#after(ms, () => {
        this.report(new Error(`destroy() took over ${ms} ms.`), "destroy");
        resolve();
      });
      destroying.then(cancel).then(resolve);
    });
  }

  /** The answer to an ask that no instance will ever run. */
  #refusal(): [null, ActorError] {
    const reason = this.#crashReason;
    return this.life === "failed"
      ? failure("ACTOR_FAILED", `"${this.id}" crashed: ${messageOf(reason)}`, reason)
      : failure("ACTOR_STOPPED", `"${this.id}" was stopped.`);
  }

  #enter(life: Life): void {
    this.life = life;
    this.#epoch++;
    this.#timers?.forEach((cancel) => cancel());
    this.#timers = undefined;
    this.liveAsks?.lifeChanged();
  }

  #after(ms: number, callback: () => void): () => void {
    const timers = this.#timers ??= new Set();
    const cancel = startTimer(ms, callback);
    timers.add(cancel);
    return () => timers.delete(cancel) && cancel();
  }

  #queue(ask: Ask): ActorResult | Promise<ActorResult> {
    const system = this.#system;
    const pending = this.life === "pending";
    const refusal = this.life === "failed" || this.ended()
      ? this.#refusal()
      : this.mailbox.size >= system.maxQueuedAsks &&
        failure("MAILBOX_FULL", `${system.maxQueuedAsks} asks already wait for "${this.id}".`);
    if (refusal) {
      system.releaseIfUnused(this);
      return refusal;
    }
    const cancel = pending &&
      this.#after(system.pendingTimeoutMs, () => ask.evict?.(system.notFound(this.id)));
    ask.blockers = () => [this.instance?.turn];
    return this.mailbox.lineUp(ask, () => {
      if (cancel) cancel();
      system.releaseIfUnused(this);
    });
  }

  #refuseWaiting(): void {
    for (const ask of this.mailbox.waiting()) ask.evict?.(this.#refusal());
  }

  #guard(source: string, action: () => unknown): Promise<void> | undefined {
    return attempt(action, (error) => this.report(error, source));
  }
}
