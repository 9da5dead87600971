import { Actor } from "../../actor/actor.ts";
import type { Ask } from "../../actor/ask.ts";
import type { Cell } from "../../system/cell.ts";
import { copy } from "../../values/attachments.ts";
import { lossesIn } from "../commit/losses.ts";
import { type ActorSystemOptions, Directory } from "../../system/directory.ts";
import { expect, expectAmounts, expectFunction } from "../../base/options.ts";
import { type ActorError, type ActorResult, failure, notSerializable } from "../../base/result.ts";
import { definitionOf } from "../../define_actor/blueprint.ts";
import type { Topics } from "../../topics/topics.ts";
import type { Reach } from "../caller_connection.ts";
import { currentVersion } from "../../actor/versioning.ts";
import type { Member } from "../parts/audience.ts";
import { type ActorKey, parseDurableId } from "../key.ts";
import type { KeyQuery } from "../key_order.ts";
import { type Command, withInput } from "../command.ts";
import { instrumentsOf } from "../../system/telemetry.ts";
import type { HostTelemetry, HostTracer } from "./metering.ts";
import type { DurableClass } from "./restore.ts";

/** Actor classes by type name. */
export type ActorTypes = Record<string, DurableClass>;

/** What everything that leads to durable actors takes. */
export interface VenueOptions<Actors extends ActorTypes = ActorTypes> extends ActorSystemOptions {
  /** The classes, by the type name that refs use. */
  actors: Actors;
}

export function checkActorTypes(actors: ActorTypes): void {
  expect(actors && typeof actors === "object", "actors", "an object of Actor classes", actors);
  for (const [type, Class] of Object.entries(actors)) {
    expect(typeof Class?.prototype?.ask === "function", `actors.${type}`, "an Actor class", Class);
    expect(Class.prototype instanceof Actor, `actors.${type}`, "an Actor class", Class.prototype);
    currentVersion(Class);
    const { create, idleMs, authorize, onCreate, onErase } = definitionOf(Class) ?? {};
    expect(create === undefined || create === "explicit", `${type}'s create`, '"explicit"', create);
    expectAmounts({ [`${type}'s idleMs`]: idleMs });
    for (const [name, hook] of Object.entries({ authorize, onCreate, onErase })) {
      if (hook !== undefined) expectFunction(hook, `${type}'s ${name}`);
    }
  }
}

export function hostClosed(): ActorError {
  return failure("ACTOR_STOPPED", "The host is closed.")[1];
}

/** Durable actors as their refs and a server see them, whether they run here or on a cluster. */
export abstract class DurableHost extends Directory implements Reach {
  readonly kind = "durable";
  declare readonly tracer?: HostTracer | undefined;
  protected readonly types: Map<string, DurableClass>;
  /** Whether any type has its own `authorize`. */
  readonly #guards: boolean;

  constructor(options: VenueOptions) {
    super(options);
    checkActorTypes(options.actors);
    this.types = new Map(Object.entries(options.actors));
    this.#guards = [...this.types.values()].some((Class) => definitionOf(Class)?.authorize);
    this.tracer = instrumentsOf<HostTelemetry>(options.telemetry)?.ofHost(this);
    if (this.tracer) this.execute = this.tracer.traced(this.execute.bind(this));
  }

  /** Sends an ask whose payload, and the input of whose command, are the host's to keep. */
  abstract execute(ask: Ask, command: Command): Promise<ActorResult>;

  /** The cell to subscribe to. If the subscription creates the actor, it gets `input`. */
  abstract openWith(id: string, input: unknown): Cell;

  /** The keys of actors that exist, in key order. It never rejects. */
  abstract keys(query: KeyQuery): Promise<ActorResult<ActorKey[]>>;

  /** On a cluster: the types that its key index has actors of. */
  indexedTypes?(): Promise<string[]>;

  /** Tries the store. Resolves to why that has failed, if it has. */
  abstract probe(): Promise<ActorError | undefined>;

  /** Lets the asks under way finish, for at most `pendingTimeoutMs`, and releases everything. */
  abstract close(): Promise<void>;

  /** Why there can be no actor with this id, if there cannot. */
  unknown(id: string): ActorError | undefined {
    if (this.inUse(id)) return;
    const actor = parseDurableId(id);
    if (actor && this.types.has(actor.type)) return;
    const why = actor
      ? `is not of a durable type. There are: ${[...this.types.keys()].join(", ")}`
      : "has a key that needs JSON.stringify";
    return failure("ACTOR_NOT_FOUND", `"${id}" ${why}.`)[1];
  }

  abstract connect(id: string, member: Member): () => void;

  hasType(type: string): boolean {
    return this.types.has(type);
  }

  hasAsk(type: string, name: string): boolean {
    return Object.hasOwn(definitionOf(this.types.get(type))?.asks ?? {}, name);
  }

  isGuarded(id: string): boolean {
    return this.#guards && !!definitionOf(this.classOf(id))?.authorize;
  }

  topicsOf(id: string, input: unknown): Topics {
    return this.openWith(id, input).topics;
  }

  /** The name of the type that a name or a class stands for, in an actor of the type `own`. */
  typeOf(type: unknown, own: string): string {
    const { types } = this;
    if (typeof type === "string" ? types.has(type) : types.get(own) === type) {
      return typeof type === "string" ? type : own;
    }
    const names = [...types.keys()];
    let found = names.filter((name) => types.get(name) === type);
    if (!found.length && typeof type === "function") {
      found = names.filter((name) => types.get(name)!.prototype instanceof type);
    }
    expect(
      found.length,
      "The first argument of ref",
      `a type or a class that is in the host's actors (${names})`,
      type,
    );
    expect(found.length === 1, "A class that has several types", `given as one of ${found}`, type);
    return found[0]!;
  }

  classOf(id: string): DurableClass | undefined {
    return this.types.get(parseDurableId(id)?.type as string);
  }

  /** True spares the parsing of an id that has proved good. */
  protected abstract inUse(id: string): boolean;

  /** Asks from this process, by a ref or by another durable actor. The payload is copied. */
  protected override send(ask: Ask): Promise<ActorResult> {
    const { command = { operation: "ask" } } = ask as Ask & { command?: Command };
    try {
      Object.assign(ask, { payload: copy(ask.payload, "payload", lossesIn(this, ask.actorid)) });
    } catch (error) {
      return Promise.resolve(notSerializable(error));
    }
    const span = this.tracer?.current(ask.from);
    return this.execute(ask, withInput(span ? { ...command, span } : command, ask.payload));
  }
}
