import { Actor } from "../actor/actor.ts";
import { currentAsk, instanceAsk } from "../actor/current_ask.ts";
import type { Ask } from "../actor/ask.ts";
import { DEFINITION, INTERNALS } from "../base/internals.ts";
import { type ActorResult, handlerError, unsupportedAsk } from "../base/result.ts";
import type { AskContext, Connection } from "../base/types.ts";
import { type Blueprint, type Definition, toBlueprint } from "./blueprint.ts";
import { Context, Failure } from "./context.ts";
import { StateModel } from "./state.ts";
import type { ActorClass, ActorDefinition, EventType, InferAsks, InferTopics } from "./types.ts";

function resultOf(value: unknown): ActorResult {
  return value instanceof Failure ? [null, value["~error"]] : [value, null];
}

/** `throw c.fail(...)` lets a function that the handler calls fail the ask. */
function resultOfThrown(error: unknown): ActorResult {
  return error instanceof Failure ? resultOf(error) : handlerError(error);
}

/** A hook has no caller to fail, so its `c.fail(...)` counts as a throw. */
function outcomeOfHook(value: unknown, ask: Ask): void | Promise<void> {
  ask.onProgress?.();
  if (value instanceof Failure) throw value;
  return (value as Promise<unknown> | undefined)?.then?.((later) => outcomeOfHook(later, ask));
}

function resultLater(running: unknown, ask: Ask): Promise<ActorResult> {
  return Promise.resolve(running).then(
    (value) => (ask.onProgress?.(), resultOf(value)),
    (error) => (ask.onProgress?.(), resultOfThrown(error)),
  );
}

class DefinedActor extends Actor {
  override mailbox = "serial";
  readonly #model: StateModel;

  constructor(blueprint: Blueprint, input: unknown) {
    super();
    const instance = this[INTERNALS];
    this.#model = instance.model = new StateModel(blueprint, instance, input);
    const { definition } = blueprint;
    definition.persist?.[INTERNALS](instance, input as never, definition);
    for (const name in definition.data) definition.data[name]![INTERNALS](instance, name);
  }

  /** Not async: a synchronous handler gives up its turn at once. */
  override ask(asktype: string, data: unknown, ctx?: AskContext) {
    const model = this.#model;
    const handler = model.blueprint.asks.get(asktype);
    if (!handler) return unsupportedAsk(asktype, data);
    const ask = currentAsk(ctx, model.instance);
    try {
      const value = handler.call(model.blueprint.definition.asks, new Context(model, ask), data);
      return typeof (value as PromiseLike<unknown> | undefined)?.then === "function"
        ? resultLater(value, ask)
        : resultOf(value);
    } catch (error) {
      return resultOfThrown(error);
    }
  }

  override init() {
    const { hosted, vars: _madeNow } = this.#model;
    const init = () => this.#callHook("init");
    return (hosted ? undefined : this.#callHook("onCreate"))?.then(init) ?? init();
  }

  override destroy() {
    return this.#callHook("destroy");
  }

  #callHook(name: "onCreate" | "init" | "destroy") {
    const model = this.#model;
    const ask = instanceAsk(model.instance);
    return outcomeOfHook(model.blueprint.definition[name]?.(new Context(model, ask)), ask);
  }
}

/** Declares an event for `defineActor`: `events: { paid: event<{ orderId: string }>() }`. */
export function event<Payload = void>(): EventType<Payload> {
  return {};
}

/** Makes an `Actor` class from state and handlers, with its asks and topics inferred. */
export function defineActor<
  Name extends string,
  State extends object = Record<never, never>,
  Input extends [input?: unknown] = [],
  Computed = unknown,
  Events = unknown,
  Asks = unknown,
  Vars = unknown,
  Data = unknown,
>(
  definition: ActorDefinition<State, Input, Computed, Events, Asks, Name, Vars, Data>,
): ActorClass<InferAsks<Asks>, InferTopics<State, Computed, Events>, Input>;
export function defineActor(definition: unknown): unknown {
  const blueprint = toBlueprint(definition as Definition);
  class Defined extends DefinedActor {
    static [DEFINITION] = definition;
    static version = blueprint.definition.version;
    static migrate = blueprint.definition.migrate;

    constructor(input: unknown) {
      super(blueprint, input);
    }
  }

  // Only where they are defined, since a host stores the connections of an actor that has them.
  for (const name of ["onConnect", "onDisconnect"] as const) {
    const hook = blueprint.definition[name];
    if (!hook) continue;
    (Defined.prototype as unknown as Record<string, unknown>)[name] = function (
      this: Defined,
      connection: Connection,
      ctx: Ask,
    ) {
      const c = new Context(this[INTERNALS].model as StateModel, ctx);
      return outcomeOfHook(hook(c, connection), ctx);
    };
  }
  return Defined;
}
