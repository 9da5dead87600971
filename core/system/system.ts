import type { Actor } from "../actor/actor.ts";
import { actorId } from "../base/actor_id.ts";
import { type ActorSystemOptions, Directory } from "./directory.ts";
import { freshInstance } from "../actor/instance.ts";
import { INTERNALS } from "../base/internals.ts";
import { LocalLink } from "../actor/local_link.ts";
import { type ActorObserver, setObserver } from "./observer.ts";
import { expectFunction } from "../base/options.ts";
import { ActorRef } from "../actor/ref.ts";
import { messageOf } from "../base/result.ts";
import type { ActorSource, IfGiven } from "../define_actor/actor_source.ts";
import type { AsksOf, TopicsOf } from "../define_actor/types.ts";
import { entriesOf } from "./snapshot_entries.ts";
import { instrumentsOf } from "./telemetry.ts";
import { supervise, type SupervisionConfig } from "./supervision.ts";
import type { ActorSnapshot, AnyAsks, AnyTopics, AskMiddleware } from "../base/types.ts";

export interface SystemTelemetry {
  ofSystem(directory: Directory): void;
}

/** Holds actors at addresses and hands out refs to them. Two systems share nothing. */
export class ActorSystem {
  /** @internal */
  declare readonly [INTERNALS]: Directory;
  #closing: Promise<void> | undefined;

  /** Makes an empty system. It sets no timer and holds no handle. */
  constructor(options: ActorSystemOptions = {}) {
    this[INTERNALS] = new Directory(options);
    instrumentsOf<SystemTelemetry>(options.telemetry)?.ofSystem(this[INTERNALS]);
  }

  /** Vue leaves an object with a tag of its own unproxied, which private fields depend on. */
  get [Symbol.toStringTag](): string {
    return "ActorSystem";
  }

  /** The recorder that watches this system, if one was assigned. */
  get devtools(): ActorObserver | undefined {
    return this[INTERNALS].observer;
  }

  set devtools(observer: ActorObserver | undefined) {
    setObserver(this[INTERNALS], this[INTERNALS], observer);
  }

  /** Starts `actor` at a free address and returns a ref to it. */
  registerChild<Asks = AnyAsks, Topics = AnyTopics>(
    widgetid: string,
    address: string,
    actor: Actor<Asks, Topics>,
    supervision?: SupervisionConfig,
  ): ActorRef<Asks, Topics> {
    return this.#start(actorId(widgetid, address), actor, supervision);
  }

  /**
   * Swaps in new code, for hot reload: retained values, refs, subscribers and waiting asks stay.
   * So does the supervision, unless a new one is given. On a free address it registers.
   */
  replaceChild<Asks = AnyAsks, Topics = AnyTopics>(
    widgetid: string,
    address: string,
    actor: Actor<Asks, Topics>,
    supervision?: SupervisionConfig,
  ): ActorRef<Asks, Topics> {
    return this.#start(actorId(widgetid, address), actor, supervision, true);
  }

  /** Destroys the actor and frees the address. Existing refs bind to the next actor there. */
  unregisterChild(widgetid: string, address: string): void {
    this[INTERNALS].find(actorId(widgetid, address))?.unregister();
  }

  /** A ref to an address. Before registration, asks queue and subscriptions wait. */
  actorOfChild<Source extends ActorSource = never>(
    widgetid: IfGiven<Source>,
    address: string,
  ): ActorRef<AsksOf<NoInfer<Source>>, TopicsOf<NoInfer<Source>>>;
  /** The same, with the types given as maps, or not at all. */
  actorOfChild<Asks = AnyAsks, Topics = AnyTopics>(
    widgetid: string,
    address: string,
  ): ActorRef<Asks, Topics>;
  actorOfChild<Asks = AnyAsks, Topics = AnyTopics>(
    widgetid: string,
    address: string,
  ): ActorRef<Asks, Topics> {
    return new ActorRef(new LocalLink(actorId(widgetid, address), this[INTERNALS]));
  }

  /** Adds middleware to all later asks. The first added is the outermost. */
  use(middleware: AskMiddleware): this {
    expectFunction(middleware, "middleware");
    this[INTERNALS].middleware = [...this[INTERNALS].middleware, middleware];
    return this;
  }

  /** Every retained value, by actor id and topic. The values are not copied. */
  snapshot(): ActorSnapshot {
    const snapshot: [string, ActorSnapshot[string]][] = [];
    for (const [id, { topics }] of this[INTERNALS].cells) {
      const values = topics.retained();
      if (values.size) snapshot.push([id, Object.fromEntries(values)]);
    }
    return Object.fromEntries(snapshot);
  }

  /** Sets retained values from a snapshot, whether or not their actors are registered yet. */
  hydrate(snapshot: ActorSnapshot): void {
    const directory = this[INTERNALS];
    const actors = entriesOf(snapshot).map(([id, values]) => [id, entriesOf(values)] as const);
    for (const [id, values] of actors) {
      const cell = directory.open(id);
      cell.hydrated = snapshot[id]!;
      if (cell.instance) cell.instance.adopt(new Map(values), "snapshot");
      else for (const [topic, data] of values) cell.publish(topic, data, true);
      directory.releaseIfUnused(cell);
    }
  }

  /** Destroys the actors, last registered first, and settles everything that waits. */
  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  /** The same as `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #start<Asks, Topics>(
    id: string,
    actor: Actor<Asks, Topics>,
    supervision: SupervisionConfig | undefined,
    replace?: boolean,
  ): ActorRef<Asks, Topics> {
    const directory = this[INTERNALS];
    const instance = freshInstance(actor);
    const supervisor = supervision && supervise(supervision);
    const old = directory.find(id);
    const taken = old && old.life !== "pending";
    if (directory.closed) throw new Error(`Cannot register "${id}": the system is closed.`);
    if (taken && !replace) {
      throw new Error(
        `Cannot register "${id}": the address is taken. Call replaceChild() to swap the actor.`,
      );
    }
    try {
      if (old) instance.adopt(old.topics.retained(), taken ? old.instance ?? {} : "snapshot");
    } catch (cause) {
      throw new Error(
        `Cannot register "${id}": the values there do not fit it. ${messageOf(cause)}`,
        { cause },
      );
    }
    // A loop, because the old actor's `destroy()` could put yet another one there.
    while (directory.find(id)?.instance) directory.open(id).retire();
    const cell = directory.open(id);
    if (!taken) directory.cells.delete(id);
    directory.cells.set(id, cell);
    cell.supervisor = supervisor ?? cell.supervisor;
    cell.start(instance, "register");
    return new ActorRef(new LocalLink(id, directory));
  }

  async #close(): Promise<void> {
    const directory = this[INTERNALS];
    directory.closed = true;
    const cells = [...directory.cells.values()].reverse();
    // First, because a `destroy()` may be waiting for an ask to an address that has no actor.
    for (const cell of cells) if (cell.life === "pending") cell.vacate();
    for (const cell of cells) {
      const destroying = cell.unregister();
      if (destroying) await cell.outwait(destroying);
    }
    directory.stop();
  }
}
