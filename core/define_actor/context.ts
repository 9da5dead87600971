import { actorId } from "../base/actor_id.ts";
import { type Ask, idempotencyKeyOf } from "../actor/ask.ts";
import { durabilityOf } from "../actor/durability.ts";
import type { Scope } from "../actor/instance.ts";
import { LocalLink } from "../actor/local_link.ts";
import type { Timetable } from "../actor/schedule.ts";
import { INTERNALS } from "../base/internals.ts";
import { expect } from "../base/options.ts";
import { ActorRef } from "../actor/ref.ts";
import { type ActorError, failure } from "../base/result.ts";
import type { Caller, Durability } from "../base/types.ts";
import { expectEvent, type State } from "./blueprint.ts";
import type { StateModel } from "./state.ts";
import type { ActorContext, AskFailure } from "./types.ts";

/** A class, so that no data that a handler returns can be mistaken for it. */
export class Failure implements AskFailure {
  declare readonly "~error": ActorError;

  /** For when it is reported, as the cause of a crash. */
  declare readonly message: string;

  constructor(error: ActorError) {
    this["~error"] = error;
    this.message = error.errmsg;
  }
}

function fail(code: string, message: string = code, data?: unknown): AskFailure {
  expect(code && typeof code === "string", "The error code", "a string", code);
  return new Failure(failure(code, message, data)[1]);
}

/**
 * The `c` of one ask. Its functions are getters, which makes it two fields to allocate and still
 * lets a handler destructure it.
 */
export class Context implements ActorContext {
  readonly #model: StateModel;
  readonly #ask: Ask;

  constructor(model: StateModel, ask: Ask) {
    this.#model = model;
    this.#ask = ask;
  }

  /** For the wrappers around a handler. */
  get [INTERNALS](): { model: StateModel; ask: Ask } {
    return { model: this.#model, ask: this.#ask };
  }

  get timetable(): Timetable {
    return durabilityOf(this.#model.instance).timetable;
  }

  get idempotencyKey(): string {
    return idempotencyKeyOf(this.#ask);
  }

  get state(): State {
    return this.#model.state;
  }

  get input(): unknown {
    return this.#model.input;
  }

  get signal(): AbortSignal {
    return this.#ask.signal;
  }

  get caller(): Caller | undefined {
    return this.#ask.caller;
  }

  get key(): Durability["key"] {
    return durabilityOf(this.#model.instance).key;
  }

  get schedule(): Durability["schedule"] {
    return durabilityOf(this.#model.instance).schedule;
  }

  get flush(): Durability["flush"] {
    return durabilityOf(this.#model.instance).flush;
  }

  get waitUntil(): Durability["waitUntil"] {
    return durabilityOf(this.#model.instance).waitUntil;
  }

  get type(): string {
    return durabilityOf(this.#model.instance).type;
  }

  get vars(): unknown {
    return this.#model.vars;
  }

  get data(): unknown {
    return this.#model.instance.data?.views;
  }

  get scope(): Scope {
    const facilities = durabilityOf(this.#model.instance);
    return facilities.within?.(this.#ask) ?? facilities;
  }

  get ref(): Scope["ref"] {
    return this.scope.ref;
  }

  get self(): Scope["self"] {
    return this.scope.self;
  }

  get erase(): Scope["erase"] {
    return this.scope.erase;
  }

  get connections(): Scope["connections"] {
    return this.scope.connections;
  }

  get connection(): Scope["connection"] {
    return this.scope.connection;
  }

  get set(): ActorContext["set"] {
    return (patch) => this.#model.set(patch);
  }

  get fail(): ActorContext["fail"] {
    return fail;
  }

  get publish(): ActorContext["publish"] {
    const { blueprint, instance } = this.#model;
    return (event: string, payload?: unknown) => {
      expectEvent(blueprint, event);
      instance.publish(event, payload);
    };
  }

  get crash(): ActorContext["crash"] {
    return (reason) => this.#model.instance.crash(reason);
  }

  get actorOfChild(): ActorContext["actorOfChild"] {
    const { instance } = this.#model;
    // A ref made in `init` outlasts it, and belongs to whichever ask uses it.
    const madeIn = this.#ask.asktype ? this.#ask : undefined;
    return (widgetid, address) =>
      new ActorRef(new LocalLink(actorId(widgetid, address), undefined, instance, madeIn));
  }
}
