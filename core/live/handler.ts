import { INTERNALS } from "../base/internals.ts";
import { expect, expectFunction } from "../base/options.ts";
import type { Handler } from "../define_actor/blueprint.ts";
import { Context } from "../define_actor/context.ts";
import type { ActorContext } from "../define_actor/types.ts";
import { Observations } from "./observations.ts";
import { ReadOnlyContext } from "./read_only_context.ts";

/**
 * Wraps a `defineActor` ask that only reads: a write in it throws, and it skips the line. It can be
 * asked like any other, and it can be observed.
 */
export function live<
  Payload extends [payload?: unknown],
  Result,
  State,
  Events,
  Input,
  Name extends string,
  Vars = unknown,
  Data = unknown,
>(
  handler: (c: ActorContext<State, Events, Input, Name, Vars, Data>, ...payload: Payload) => Result,
): (c: ActorContext<State, Events, Input, Name, Vars, Data>, ...payload: Payload) => Result;
export function live(handler: Handler): Handler {
  expectFunction(handler, "The handler");
  const { atomic } = handler[INTERNALS] ?? {};
  expect(!atomic, "A live handler", "one that only reads", "an atomic one");
  function wrapped(this: unknown, c: ActorContext, payload?: unknown) {
    // A test may call the handler with a `c` of its own.
    const wraps = c instanceof Context && !(c instanceof ReadOnlyContext);
    return handler.call(this, wraps ? new ReadOnlyContext(c) : c, payload);
  }
  return Object.assign(wrapped, { [INTERNALS]: { live: Observations } });
}
