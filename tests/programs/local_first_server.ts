// Serves boards on PORT and a SQLite file, prints its address, and ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { tokenIsId } from "../support/clients.ts";
import { boardClass } from "../support/local_first.ts";
import { saveCompileCache } from "../support/programs.ts";
import { listen } from "../support/server.ts";

saveCompileCache();
const [path, ...origins] = process.argv.slice(2);
const server = createActorServer({
  actors: { board: boardClass() },
  store: sqliteStore(path),
  authenticate: tokenIsId,
  authorize: ({ payload }) => payload !== "refused",
  origins,
});
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).resume();
