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
  "inspector",
  "application",
  "transfers",
  "list",
];

const patterns = process.argv.slice(2);
const outcomes = [];

/** One that fails is noted, and the rest still run. */
async function measure(name, runtime, args, prepare) {
  const title = `${name} on ${runtime}`;
  console.log(`\n${title}`);
  const start = performance.now();
  let verdict = "";
  try {
    await prepare?.();
    run(runtimes[runtime], args);
  } catch (error) {
    console.error(error.message);
    verdict = "  FAILED";
    process.exitCode = 1;
  }
  const time = `${((performance.now() - start) / 1_000).toFixed(0)} s`;
  console.log(`  It took ${time}.`);
  outcomes.push(`  ${title.padEnd(24)}${time.padStart(7)}${verdict}`);
}

await installTestTools();
run(process.execPath, ["scripts/build.mjs"]);
const installEngines = () => installWithPackage("tests/engines");
for (const [folder, prepare] of [["tests/bench"], ["tests/engines", installEngines]]) {
  for (const file of readdirSync(join(root, folder))) {
    const name = file.match(/(\w+)\.bench\.ts$/)?.[1];
    if (!name || (patterns.length && !patterns.some((pattern) => name.includes(pattern)))) continue;
    for (const runtime of NODE_ONLY.includes(name) ? ["node"] : Object.keys(FLAGS)) {
      await measure(name, runtime, [...FLAGS[runtime], join(folder, file)], prepare);
    }
  }
}
// Only when named, since it needs PostgreSQL and has large packages of its own.
if (patterns.includes("peers")) {
  const prepare = () => installEngines().then(() => install("tests/peers"));
  await measure("peers", "node", ["tests/peers/peers.bench.ts"], prepare);
}
if (outcomes.length) console.log(`\nAll of them\n${outcomes.join("\n")}`);
else throw new Error(`No benchmark has ${patterns.join(" or ")} in its name.`);
