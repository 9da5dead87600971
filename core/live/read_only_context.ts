import type { Scope } from "../actor/instance.ts";
import { INTERNALS } from "../base/internals.ts";
import type { ActorConnection, Durability } from "../base/types.ts";
import { Reads } from "../data/reads.ts";
import type { State } from "../define_actor/blueprint.ts";
import { Context } from "../define_actor/context.ts";
import type { ActorContext } from "../define_actor/types.ts";
import { readsOf } from "./run.ts";
import type { RunReads } from "./run_reads.ts";

const REF_WRITES = ["tell", "send", "create", "destroy", "resend", "discard"];

function refusing(what: string): () => never {
  return () => {
    throw new Error(`Cannot ${what} in a live ask, which only reads.`);
  };
}

function refusingAll(names: string[], owner: string): Record<string, () => never> {
  return Object.fromEntries(names.map((name) => [name, refusing(`call ${owner}.${name}()`)]));
}

function readOnly(connection: ActorConnection): ActorConnection {
  const { id, caller } = connection;
  return Object.defineProperties({ id, caller }, {
    state: { get: () => connection.state, set: refusing("set a connection's state") },
    publish: { value: refusing("publish to a connection") },
    close: { value: refusing("close a connection") },
  }) as ActorConnection;
}

/** The `c` of a live handler. A write throws and, in a run for observers, each read is noted. */
export class ReadOnlyContext extends Context {
  readonly #outer: Context;
  readonly #reads: RunReads | undefined;
  #data: unknown;

  constructor(outer: Context) {
    const { model, ask } = outer[INTERNALS];
    super(model, ask);
    this.#outer = outer;
    this.#reads = readsOf(ask);
    if (this.#reads) this.#reads.complete = true;
  }

  override get state(): State {
    return this.#reads?.state ?? this.#outer.state;
  }

  override get data(): unknown {
    const { data } = this[INTERNALS].model.instance;
    // An atomic handler that calls this one has views with its own writes in them.
    if (!data || this.#outer.data !== data.views) return this.#outer.data;
    if (this.#data) return this.#data;
    const reads = this.#reads ?? new Reads(data.watch);
    if (!this.#reads) reads.close();
    return this.#data = data.reading(reads);
  }

  override get set(): ActorContext["set"] {
    return refusing("call set()");
  }

  override get publish(): ActorContext["publish"] {
    return refusing("call publish()");
  }

  override get crash(): ActorContext["crash"] {
    return refusing("call crash()");
  }

  override get erase(): Scope["erase"] {
    return refusing("call erase()");
  }

  override get schedule(): Durability["schedule"] {
    return {
      ...refusingAll(["after", "at", "every", "cancel"], "schedule"),
      list: () => (this.#reads?.addSurroundings(), this.#outer.schedule.list()),
    } as Durability["schedule"];
  }

  override get connections(): Scope["connections"] {
    this.#reads?.addSurroundings();
    return this.#outer.connections.map(readOnly);
  }

  override get connection(): Scope["connection"] {
    this.#reads?.addSurroundings();
    const { connection } = this.#outer;
    return connection && readOnly(connection);
  }

  override get ref(): Scope["ref"] {
    const ref = this.#outer.ref as (...args: unknown[]) => object;
    return ((...args: unknown[]) => this.#limit(ref(...args))) as Scope["ref"];
  }

  override get self(): Scope["self"] {
    return this.#limit(this.#outer.self);
  }

  override get actorOfChild(): ActorContext["actorOfChild"] {
    return (widgetid, address) => this.#limit(this.#outer.actorOfChild(widgetid, address));
  }

  /** A ref is made for each use, so it can be changed. A plain system's `self` is no ref. */
  #limit<Ref extends object>(ref: Ref): Ref {
    const link = (ref as { [INTERNALS]?: { actorid: string } })[INTERNALS];
    if (!link) return ref;
    const own = link.actorid === this[INTERNALS].ask.actorid;
    const writes = refusingAll(REF_WRITES.filter((name) => name in ref), "ref");
    // What that ask read would go unnoticed, and what it wrote would have this one run for ever.
    return Object.assign(ref, writes, own && { ask: refusing("ask its own actor") });
  }
}
