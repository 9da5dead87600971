// Joins the engine at RIVET_ENDPOINT with the actors of sql_actors.ts and inspected_actors.ts, serves
// on PORT, prints its address, and ends when its input does.
import process from "node:process";
import { serve } from "../../../adapters/hosts/node.ts";
import { rivetActors } from "../../../adapters/hosts/rivet/mod.ts";
import { INSPECTED, INSPECTING } from "../../support/inspected_actors.ts";
import { deployed } from "../../support/sql_actors.ts";
import { secret } from "./start.ts";

const options = {
  ...deployed,
  ...INSPECTING,
  actors: { ...deployed.actors, ...INSPECTED },
  secret,
};
const port = Number(process.env.PORT);
console.log((await serve(await rivetActors(options), { port })).url);
process.stdin.on("end", () => process.exit()).resume();
