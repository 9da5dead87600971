// Serves the actors of sql_actors.ts on PORT and a SQLite file, prints its address, and ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { saveCompileCache } from "../support/programs.ts";
import { listen } from "../support/server.ts";
import { deployed } from "../support/sql_actors.ts";

saveCompileCache();
const server = createActorServer({ ...deployed, store: sqliteStore(process.argv[2]) });
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).resume();
