/**
 * A page and a JSON API for operators: browse a server's actors, see what is stuck, and mend it.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { memoryStore } from "@greenroom/actors/durable";
 * import { inspector } from "@greenroom/actors/inspector";
 * import { createActorServer } from "@greenroom/actors/server";
 *
 * await using server = createActorServer({
 *   actors: { note: defineActor({}) },
 *   store: memoryStore(),
 *   authenticate: () => ({ id: "guest", type: "client" }),
 *   authorize: () => true,
 *   inspector: inspector({ allow: (caller) => caller.id === "operator" }),
 * });
 * assert.equal((await server.fetch(new Request("http://localhost/_inspector"))).status, 403);
 * ```
 *
 * @module
 */
import { INTERNALS } from "../../core/base/internals.ts";
import { expect, expectFunction, expectKnownOptions } from "../../core/base/options.ts";
import type { Caller } from "../../core/base/types.ts";
import type { InspectedServer, Inspector } from "../../core/inspection/contract.ts";
import { Denials } from "./denials.ts";
import { Entrance } from "./entrance.ts";
import { type InspectorAction, type InspectorOptions, logAction } from "./options.ts";

export type { Inspector, InspectorAction, InspectorOptions };

/** Give it to a server, a router or `rivetActors` as `inspector`. It is then served at `…/_inspector`. */
export function inspector<Who = Caller>(options: InspectorOptions<Who>): Inspector<Who> {
  expect(Object(options) === options, "The options of inspector", "an object with allow", options);
  const { allow, onAction = logAction } = options;
  expectKnownOptions(options, "inspector", "allow", "onAction");
  expectFunction(allow, "allow");
  expectFunction(onAction, "onAction");
  // A Worker makes a server for each request, and this outlasts them.
  const denials = new Denials();
  const attach = (server: InspectedServer) =>
    new Entrance(server, { allow, onAction } as Required<InspectorOptions>, denials);
  return Object.assign(attach, { [INTERNALS]: true });
}
