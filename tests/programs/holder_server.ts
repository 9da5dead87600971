// Serves large values from a SQLite file, prints its address, and ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { tokenIsId } from "../support/clients.ts";
import { Holder } from "../support/holders.ts";
import { listen } from "../support/server.ts";

const VIEWS = {
  passing: ({ value }) => value,
  filtering: ({ caller, value }) => value?.filter(({ by }) => by !== caller.id),
};

const [path, view] = process.argv.slice(2);
const server = createActorServer({
  actors: { holder: Holder },
  store: sqliteStore(path),
  authenticate: tokenIsId,
  authorize: () => true,
  view: VIEWS[view],
});
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).resume();
