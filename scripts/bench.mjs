// Runs the *.bench.ts files. Arguments pick the files whose name contains one of them.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { install, installTestTools, installWithPackage } from "./install.mjs";
import { root, runtimes } from "./project.mjs";
import { run } from "./run.mjs";

const FLAGS = {
  node: ["--expose-gc"],
  deno: ["run", "-A", "--v8-flags=--expose-gc"],
  bun: ["--expose-gc"],
};
/** Their figures do not depend on the runtime that drives them, or they are long. */
const NODE_ONLY = [
  "size",
  "failover",
  "devtools",
  "engines",
  "large_state",
  "changes",
  "soak",
  "collection",
  "live",
  "chat",
  "workflow_loop",
  "sql",
  "telemetry",
];

await installTestTools();
run(process.execPath, ["scripts/build.mjs"]);
const patterns = process.argv.slice(2);
const onEngines = readdirSync(join(root, "tests/engines")).map((file) => `../engines/${file}`);
for (const file of [...readdirSync(join(root, "tests/bench")), ...onEngines]) {
  const name = file.match(/(\w+)\.bench\.ts$/)?.[1];
  if (!name || (patterns.length && !patterns.some((pattern) => name.includes(pattern)))) continue;
  if (onEngines.includes(file)) await installWithPackage("tests/engines");
  for (const runtime of NODE_ONLY.includes(name) ? ["node"] : Object.keys(FLAGS)) {
    console.log(`\n${name} on ${runtime}`);
    run(runtimes[runtime], [...FLAGS[runtime], join("tests/bench", file)]);
  }
}
// Only when named, since it needs PostgreSQL and has large packages of its own.
if (patterns.includes("peers")) {
  await installWithPackage("tests/engines");
  await install("tests/peers");
  console.log("\npeers on node");
  run(runtimes.node, ["tests/peers/peers.bench.ts"]);
}
