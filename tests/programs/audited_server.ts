// Serves a till and the bank on PORT and a SQLite file, behind middleware that awaits. It ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { atomic, defineActor, event } from "../../mod.ts";
import { togetherActors } from "../contracts/together_actors.js";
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

const server = createActorServer({
  actors: { ...togetherActors({ atomic, defineActor, event }), till: Till },
  store: sqliteStore(process.argv[2]),
  middleware: [audit],
  authenticate: tokenIsId,
  authorize: () => true,
});
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).resume();
