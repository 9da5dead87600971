// Runs a simulation of durable actors. Its arguments are `bank` for that one, the number of kills,
// and the first seed.
import process from "node:process";
import { installTestTools } from "./install.mjs";
import { runtimes } from "./project.mjs";
import { run } from "./run.mjs";

await installTestTools();
const args = process.argv.slice(2);
const folder = args[0] === "bank" ? `${args.shift()}/` : "";
run(runtimes.node, [`tests/simulation/${folder}simulate.ts`, ...args]);
