import { Failure } from "../define_actor/context.ts";
import type { ActorContext, AskFailure } from "../define_actor/types.ts";
import { expectFunction } from "../base/options.ts";
import { afterCheck, checkWith, type InputOf, type OutputOf, type Schema } from "./schema.ts";

/**
 * Wraps a `defineActor` ask. Callers give the schema's input; the handler gets its output, and
 * does not run for a payload that fails.
 */
export function validated<S extends Schema, Result, State, Events, Input, Name extends string>(
  schema: S,
  handler: (c: ActorContext<State, Events, Input, Name>, payload: OutputOf<S>) => Result,
): (
  c: ActorContext<State, Events, Input, Name>,
  payload: InputOf<S>,
) => Result | AskFailure | Promise<Result | AskFailure> {
  const check = checkWith(schema, "The schema");
  expectFunction(handler, "The handler");
  return (c, payload) =>
    afterCheck(
      check(payload),
      ([value, error]) => error ? new Failure(error) : handler(c, value as OutputOf<S>),
    );
}
