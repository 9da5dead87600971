// Runs a simulation of durable actors. Its arguments are the folder of one of the others, the number of kills,
// and the first seed.
import process from "node:process";
import { installTestTools } from "./install.mjs";
import { runtimes } from "./project.mjs";
import { run } from "./run.mjs";

await installTestTools();
const args = process.argv.slice(2);
const folder = /^[a-z]/.test(args[0] ?? "") ? `${args.shift()}/` : "";
run(runtimes.node, [`tests/simulation/${folder}simulate.ts`, ...args]);
