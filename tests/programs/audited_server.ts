// Serves a till, the bank and trips on PORT and a SQLite file, behind middleware that awaits.
// It ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { atomic, defineActor, event } from "../../mod.ts";
import { togetherActors } from "../contracts/together_actors.js";
import { tripActors } from "../contracts/trip_actors.js";
import { tokenIsId } from "../support/clients.ts";
import { sleep } from "../support/durable.ts";
import { saveCompileCache } from "../support/programs.ts";
import { listen } from "../support/server.ts";

saveCompileCache();

const count = (c, key) => c.set({ [key]: (c.state[key] ?? 0) + 1 });
const Till = defineActor({
  asks: {
    sync: count,
    slow: atomic(async (c, key) => {
      count(c, key);
      await sleep(1);
    }),
    plan: (c, [ask, key]) => void c.schedule.after(2, ask, key),
    totals: (c) => c.state,
  },
});

const audit = (_, next) => async (ask, payload) => {
  await sleep(0);
  const result = await next(ask, payload);
  await sleep(2);
  return result;
};

const library = { atomic, defineActor, defineWorkflow, event };
const server = createActorServer({
  actors: { ...togetherActors(library), ...tripActors(library), till: Till },
  store: sqliteStore(process.argv[2]),
  middleware: [audit],
  authenticate: tokenIsId,
  authorize: () => true,
  // Each trip's stay is meant to fail.
  onError: (error, info) => error.errcode === "FLOODED" || console.error(error, info),
});
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).resume();
