/**
 * Durable actors behind WebSocket and HTTP, with access rules.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { memoryStore } from "@greenroom/actors/durable";
 * import { createActorServer } from "@greenroom/actors/server";
 *
 * await using server = createActorServer({
 *   actors: { greeter: defineActor({ asks: { greet: (c) => `Hello, ${c.caller?.id}` } }) },
 *   store: memoryStore(),
 *   authenticate: () => ({ id: "guest", type: "client" }),
 *   authorize: ({ action }) => action === "ask",
 * });
 * const request = new Request("http://localhost/greeter/main/ask/greet", { method: "POST" });
 * assert.deepEqual(await (await server.fetch(request)).json(), { data: "Hello, guest" });
 * ```
 *
 * @module
 */
import type { ServerOptions } from "../../bridge/server/options.ts";
import { type ActorServer, actorServer } from "../../bridge/server/server.ts";
import { type ActorTypes, checkHostOptions } from "../../core/durable/engine.ts";
import type { ActorStore } from "../../core/durable/store.ts";
import { sqliteStore } from "../stores/sqlite.ts";

export type {
  AccessRequest,
  AccessRules,
  ServerLimits,
  ServerOptions,
  ViewRequest,
} from "../../bridge/server/options.ts";
export type { ActorServer } from "../../bridge/server/server.ts";

/** Hosts durable actors for remote callers. Without a `store` it uses the SQLite file `greenroom.db`. */
export function createActorServer<Actors extends ActorTypes>(
  options: ServerOptions<Actors> & { store?: ActorStore },
): ActorServer<Actors> {
  checkHostOptions(options);
  return actorServer(options, () => options.store ?? sqliteStore("greenroom.db"));
}
