// Joins the engine at RIVET_ENDPOINT with the bank that moves, serves on PORT, prints its address, and
// ends when its input does.
import process from "node:process";
import { serve } from "../../../adapters/hosts/node.ts";
import { rivetActors } from "../../../adapters/hosts/rivet/mod.ts";
import { journey } from "../../support/moving_bank.ts";
import { hostOptions, operate } from "../move_routes.ts";
import { secret } from "./start.ts";

journey.leg = 2;

const server = await rivetActors({
  ...hostOptions,
  authenticate: () => null,
  authorize: () => false,
  secret,
});
const operated = { ...server, fetch: (request) => operate(server, request) };
console.log((await serve(operated, { port: Number(process.env.PORT) })).url);
process.stdin.on("end", () => process.exit()).resume();
