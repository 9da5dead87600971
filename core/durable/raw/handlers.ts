import { INTERNALS } from "../../base/internals.ts";
import { expect, expectFunction } from "../../base/options.ts";
import { type ActorError, failure } from "../../base/result.ts";
import { type Definition, definitionOf, type Handler } from "../../define_actor/blueprint.ts";
import type { ActorTypes } from "../host/durable_host.ts";

export function hookFor(upgrade: boolean): "onWebSocket" | "onRequest" {
  return upgrade ? "onWebSocket" : "onRequest";
}

/** The same for a type that there is not, so that it tells nothing of which types there are. */
export function lacksHandler(
  definition: Definition | undefined,
  actorid: string,
  upgrade: boolean,
): ActorError | undefined {
  const hook = hookFor(upgrade);
  if (definition?.[hook]) return;
  return failure("UNSUPPORTED_ASK", `"${actorid}" is not an actor that has ${hook}.`)[1];
}

/** Each type's definition, which a class actor lacks. Throws if a raw handler makes no sense. */
export function checkedDefinitions(actors: ActorTypes): Map<string, Definition | undefined> {
  const definitions = new Map(
    Object.entries(actors).map(([type, Class]) => [type, definitionOf(Class)]),
  );
  for (const [type, definition] of definitions) {
    for (const hook of ["onRequest", "onWebSocket"] as const) {
      const handler = definition?.[hook] as Handler | undefined;
      if (handler === undefined) continue;
      expectFunction(handler, `${type}'s ${hook}`);
      // It could not run again after a conflict or a kill: the body is read, and the client is gone.
      expect(
        !handler[INTERNALS]?.atomic,
        `${type}'s ${hook}`,
        "a plain function, which may call an atomic ask through c.self",
        "an atomic one",
      );
    }
  }
  return definitions;
}
