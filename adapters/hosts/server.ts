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
import type { Caller } from "../../core/base/types.ts";
import type { ServerOptions } from "../../bridge/server/options.ts";
import { type ActorServer, actorServer } from "../../bridge/server/server.ts";
import { checkHostOptions } from "../../core/durable/host/host_options.ts";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import type { ActorStore } from "../../core/durable/commit/store.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import { Inspection } from "../../core/inspection/inspection.ts";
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
export function createActorServer<Actors extends ActorTypes, Who extends Caller = Caller>(
  options: ServerOptions<Actors, Who> & { store?: ActorStore },
): ActorServer<Actors> {
  checkHostOptions(options);
  return actorServer(options, (hangUpAll) => {
    const engine = new LocalHost(
      options,
      options.store ?? sqliteStore("greenroom.db"),
      options.inspector && ((host, store) => new Inspection(host, store)),
    );
    // First, so that waiting asks get no answer from here, and go to the server that took over.
    engine.onFenced = () => {
      hangUpAll();
      engine.report(
        new Error("Another server has taken the store over, so this one has stopped."),
        "",
        "durable",
      );
    };
    return engine;
  });
}
