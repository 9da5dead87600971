import type { Ask } from "./ask.ts";
import type { Timetable } from "./schedule.ts";
import type { Tracer } from "./tracer.ts";
import { INTERNALS } from "../base/internals.ts";
import { Lifetime } from "../base/lifetime.ts";
import { expect } from "../base/options.ts";
import type { ActorResult } from "../base/result.ts";
import type { ActorData } from "../data/actor_data.ts";
import type { Topics } from "../topics/topics.ts";
import type { ActorConnection, AskContext, AskOptions, Durability } from "../base/types.ts";

/** An address, as the instance there and the refs to it see it. */
export interface Address {
  readonly id: string;
  readonly topics: Topics;
  readonly instance: Instance | undefined;
  /** This actor's part of the last snapshot that was hydrated: what the server rendered. */
  readonly hydrated?: Record<string, unknown>;
  /** Told when a topic gains its first subscriber or loses its last. */
  demandWatchers?: Set<(topic: string, wanted: boolean) => void>;
  publish(topic: string, data: unknown, retain?: boolean): void;
  deliver(ask: Ask): Promise<ActorResult>;
  crash(reason: unknown): void;
  report(error: unknown, source: string): void;
}

/** A system, as its instances and refs see it. */
export interface Router extends Lifetime {
  readonly maxQueuedAsks: number;
  readonly pendingTimeoutMs: number;
  readonly tracer?: Tracer | undefined;
  /** The address, if it is in use. */
  find(id: string): Address | undefined;
  /** The address, made if need be; it is dropped again when nothing uses it. */
  open(id: string): Address;
  /** Sends an ask through the middleware. `address`, when known, saves a look-up. */
  ask(ask: Ask, options?: AskOptions, address?: Address): Promise<ActorResult>;
  report(error: unknown, actorid: string, source: string): void;
}

/** An atomic handler's run, as those see it whose changes it holds back. */
export interface Deferring {
  readonly open: boolean;
  /** Has the change made when the handler returns, if it is still open. The change cannot fail. */
  defer(change: () => void): void;
}

/** The members of `c` that depend on which ask is running. */
export type Scope = Pick<Durability, "ref" | "self" | "erase" | "connections"> & {
  readonly connection?: ActorConnection | undefined;
};

/** What `this.durable` is, with the members that only the library uses. */
export interface HostFacilities extends Durability {
  readonly timetable: Timetable;
  within?(ask: Ask, transaction?: Deferring): Scope;
  /** Reaches `onError` even after the instance has ended. */
  report(error: unknown, source: string): void;
}

/** The members of an `Actor` that the system calls. */
export interface Behaviour {
  readonly mailbox: string;
  ask(asktype: string, data: unknown, ctx: AskContext): unknown;
  init(): unknown;
  destroy(): unknown;
}

/** An actor that keeps more than its retained values, and so has to hear of outside changes. */
export interface Model {
  /** Takes over values from a snapshot or a predecessor, and publishes what follows from them. */
  adopt(values: Map<string, unknown>, origin?: Origin): void;
  /** Retained topics that follow from the others, and so are never stored. */
  readonly derived: ReadonlySet<string>;
  isConcurrent(asktype: string): boolean;
  isAtomic?(asktype: string): boolean;
  /** Whether it has a handler of that name. */
  handles?(asktype: string): boolean;
  /** The values that handlers read and may change in place, if `adopt` takes exactly those. */
  readonly editable?: Readonly<Record<string, unknown>>;
  /** Lets the host replace values on their way into the state. */
  intercept?: (patch: Readonly<Record<string, unknown>>) => Readonly<Record<string, unknown>>;
  /** Whether it has work under way by itself, which sleep would cut short. */
  busy?(): boolean;
  /** Called by a durable host on a new instance, before it is given the stored values. */
  makeDurable?(): void;
  /** One of its results or publishes as data, if those can hold what only works in this process. */
  asData?<Value>(value: Value): Value;
}

export type TopicValues = readonly (readonly [topic: string, value: unknown])[];

/** Where an instance's retained values are kept beyond its life. */
export interface Persister {
  /** What the topics that were loaded held before, which is what a server would render. */
  readonly defaults: ReadonlyMap<string, unknown>;
  /** Called before the values are published. If it throws, they are not. `patch` is `c.set`'s. */
  save(values: TopicValues, patch?: object): void;
  /** Calls `take` with those of the values from outside that should replace the stored ones. */
  admit(
    values: Map<string, unknown>,
    origin: Origin,
    take: (values: Map<string, unknown>) => void,
  ): void;
}

/** Where values that an actor did not publish itself come from: a snapshot, or the one it replaces. */
export type Origin = "snapshot" | { readonly persister?: Persister | undefined };

/** The system's side of one `Actor` object, which lives once: unregistered, attached, stopped. */
export class Instance extends Lifetime {
  declare readonly actor: Behaviour;
  declare router: Router | undefined;
  /** Set while attached. */
  address: Address | undefined;
  /** The retained values while there is no address to hold them. */
  retained: Map<string, unknown> | undefined;
  /** The serial ask, or the `init()`, that others wait for. */
  turn: Ask | undefined;
  /** The ask whose handler is on the call stack. */
  current: Ask | undefined;
  model: Model | undefined;
  /** How DevTools marks an actor that only stands for one elsewhere. */
  declare kind?: "worker";
  declare durable?: HostFacilities;
  /** Set by the first source that it declares. */
  declare data?: ActorData;
  declare persister?: Persister | undefined;
  /** What happened before registration and needs an address: a crash, or an error to report. */
  declare deferred?: ((address: Address) => void)[];

  constructor(actor: Behaviour, router: Router | undefined) {
    super();
    this.actor = actor;
    this.router = router;
  }

  takesTurns(ask: Ask): boolean {
    return this.actor.mailbox === "serial" && !this.model?.isConcurrent(ask.asktype);
  }

  publish(topic: string, data: unknown, retain?: boolean): void {
    if (retain) this.persister?.save([[topic, data]]);
    this.#emit(topic, data, retain);
  }

  /** Publishes several retained values, all of which are set before any subscriber is called. */
  publishAll(values: (readonly [string, unknown])[]): void {
    this.persister?.save(values);
    this.emitAll(values);
  }

  /** As `publishAll`, for values that the persister has seen. */
  emitAll(values: (readonly [string, unknown])[]): void {
    if (values.length === 1) return this.#emit(values[0]![0], values[0]![1], true);
    const topics = this.address?.topics;
    const held = topics?.hold();
    try {
      for (const [topic, data] of values) this.#emit(topic, data, true);
    } finally {
      topics?.release(held!);
    }
  }

  adopt(values: Map<string, unknown>, origin: Origin): void {
    const take = (values: Map<string, unknown>) =>
      this.model ? this.model.adopt(values, origin) : this.publishAll([...values]);
    if (this.persister) this.persister.admit(values, origin, take);
    else take(values);
  }

  retainedValues(): Map<string, unknown> {
    return this.address?.topics.retained() ?? this.retained ?? new Map();
  }

  crash(reason: unknown = new Error("crash() was called.")): void {
    this.whenAttached((address) => this.stopped || address.crash(reason));
  }

  /** Runs `action` now, or on registration if that is still to come; never once detached. */
  whenAttached(action: (address: Address) => void): void {
    if (this.address) action(this.address);
    else if (!this.stopped) (this.deferred ??= []).push(action);
  }

  /** Until the instance stops, tells `watcher` when a topic gains its first subscriber or loses its last. */
  watchDemand(watcher: (topic: string, wanted: boolean) => void): void {
    const watchers = this.address && (this.address.demandWatchers ??= new Set()).add(watcher);
    this.onStop(() => watchers?.delete(watcher));
  }

  /** From here on the instance is heard by nobody, though it can still read its values. */
  detach(): void {
    this.retained = this.retainedValues();
    this.address = undefined;
  }

  #emit(topic: string, data: unknown, retain?: boolean): void {
    if (this.address) this.address.publish(topic, data, retain);
    else if (retain) (this.retained ??= new Map()).set(topic, data);
  }
}

/** The instance behind an actor that can be started; throws for anything else. */
export function freshInstance(actor: unknown): Instance {
  const instance = (actor as { [INTERNALS]?: unknown } | undefined)?.[INTERNALS];
  const got = typeof actor === "function" ? "function" : actor;
  expect(instance instanceof Instance, "actor", "an instance of Actor", got);
  expect(!instance.address && !instance.stopped, "actor", "a new instance", "a used one");
  const { mailbox } = instance.actor;
  expect(/^(serial|concurrent)$/.test(mailbox), "mailbox", "serial or concurrent", mailbox);
  return instance;
}
