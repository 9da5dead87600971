// Serves the tally on PORT and a SQLite file, prints its address, and ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { counterClass } from "../support/durable.ts";
import { tokenIsId } from "../support/clients.ts";
import { saveCompileCache } from "../support/programs.ts";
import { listen } from "../support/server.ts";
import { Tally } from "../support/tally.ts";

saveCompileCache();
const [path, ...origins] = process.argv.slice(2);
const server = createActorServer({
  actors: { tally: Tally, counter: counterClass() },
  store: sqliteStore(path),
  authenticate: tokenIsId,
  authorize: () => true,
  origins,
  limits: { maxPerSecond: Infinity },
});
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).on("data", () => {
  globalThis.gc();
  console.log(process.memoryUsage().rss);
});
