// As runner.ts, for the actors of the contract in raw.ts.
import process from "node:process";
import { serve } from "../../../adapters/hosts/node.ts";
import { rivetActors } from "../../../adapters/hosts/rivet/mod.ts";
import { hostOptions, rules } from "../../support/raw_actors.ts";
import { secret } from "./start.ts";

const server = await rivetActors({ ...hostOptions, ...rules, secret });
const { url, close } = await serve(server, { port: Number(process.env.PORT) });
console.log(url);
process.stdin.on("end", () => process.exit()).on(
  "data",
  () => close().then(() => console.log("closed")),
);
