// Serves the benchmark's workflow from a SQLite file.
import process from "node:process";
import { serve } from "../../adapters/hosts/node.ts";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { tokenIsId } from "../support/clients.ts";
import { announce, countTo } from "./work.ts";

const server = createActorServer({
  actors: { count: defineWorkflow({ run: (w, steps) => countTo(steps, w.step) }) },
  store: sqliteStore(process.argv[2]),
  authenticate: tokenIsId,
  authorize: () => true,
  limits: { maxPerSecond: Infinity },
});
announce((await serve(server, { hostname: "127.0.0.1", port: 0 })).url);
