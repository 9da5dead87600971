import { Actor } from "../../actor/actor.ts";
import type { Ask } from "../../actor/ask.ts";
import type { Cell } from "../../system/cell.ts";
import { copy } from "../../values/attachments.ts";
import { lossesIn } from "../commit/losses.ts";
import { type ActorSystemOptions, Directory } from "../../system/directory.ts";
import { expect } from "../../base/options.ts";
import { type ActorError, type ActorResult, failure, notSerializable } from "../../base/result.ts";
import type { Connection } from "../../base/types.ts";
import { currentVersion } from "../../actor/versioning.ts";
import { hearsOfConnections } from "../parts/connections.ts";
import { parseDurableId } from "../key.ts";
import type { Command } from "../command.ts";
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
  }
}

export function hostClosed(): ActorError {
  return failure("ACTOR_STOPPED", "The host is closed.")[1];
}

/** Durable actors as their refs and a server see them, whether they run here or on a cluster. */
export abstract class DurableHost extends Directory {
  readonly kind = "durable";
  protected readonly types: Map<string, DurableClass>;

  constructor(options: VenueOptions) {
    super(options);
    checkActorTypes(options.actors);
    this.types = new Map(Object.entries(options.actors));
  }

  /** Sends an ask whose payload, and the input of whose command, are the host's to keep. */
  abstract execute(ask: Ask, command: Command): Promise<ActorResult>;

  /** The cell to subscribe to. If the subscription creates the actor, it gets `input`. */
  abstract openWith(id: string, input: unknown): Cell;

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

  /** Has the actor told of a connection. Returns a function that has it told of the end. */
  connect(id: string, connection: Connection, input: unknown): () => void {
    const Class = this.types.get(parseDurableId(id)?.type as string);
    return Class && hearsOfConnections(Class.prototype)
      ? this.addConnection(id, connection, input)
      : () => {};
  }

  /** `connect`, for an actor that hears of connections. */
  protected abstract addConnection(id: string, connection: Connection, input: unknown): () => void;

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
    return this.execute(ask, command);
  }
}
