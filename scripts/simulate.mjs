// Runs the simulation of durable actors. Its arguments are the number of kills, and the first seed.
import process from "node:process";
import { installTestTools } from "./install.mjs";
import { runtimes } from "./project.mjs";
import { run } from "./run.mjs";

await installTestTools();
run(runtimes.node, ["tests/simulation/simulate.ts", ...process.argv.slice(2)]);
