import { INTERNALS } from "../base/internals.ts";
import type { Handler } from "../define_actor/blueprint.ts";
import { type Context, Failure } from "../define_actor/context.ts";
import type { ActorContext, AskFailure } from "../define_actor/types.ts";
import { expectFunction } from "../base/options.ts";
import { afterCheck, checkWith, type InputOf, type OutputOf, type Schema } from "./schema.ts";

/**
 * Wraps a `defineActor` ask. Callers give the schema's input; the handler gets its output, and
 * does not run for a payload that fails.
 */
export function validated<
  S extends Schema,
  Result,
  State,
  Events,
  Input,
  Name extends string,
  Vars = unknown,
  Data = unknown,
>(
  schema: S,
  handler: (
    c: ActorContext<State, Events, Input, Name, Vars, Data>,
    payload: OutputOf<S>,
  ) => Result,
): (
  c: ActorContext<State, Events, Input, Name, Vars, Data>,
  payload: InputOf<S>,
) => Result | AskFailure | Promise<Result | AskFailure> {
  const check = checkWith(schema, "The schema");
  expectFunction(handler, "The handler");
  const wrapped = (c: ActorContext<State, Events, Input, Name, Vars, Data>, payload: InputOf<S>) =>
    afterCheck(
      check(payload),
      ([value, error]) => error ? new Failure(error) : handler(c, value as OutputOf<S>),
      // A test may call the handler with a `c` of its own.
      (c as unknown as Partial<Context> | undefined)?.[INTERNALS]?.ask,
    );
  return Object.assign(wrapped, { [INTERNALS]: (handler as unknown as Handler)[INTERNALS] });
}
