// Runs tests/bench/*.bench.ts. Arguments pick the files whose name contains one of them.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { installTestTools } from "./install.mjs";
import { root, runtimes } from "./project.mjs";
import { run } from "./run.mjs";

const FLAGS = {
  node: ["--expose-gc"],
  deno: ["run", "-A", "--v8-flags=--expose-gc"],
  bun: ["--expose-gc"],
};
/** Their figures do not depend on the runtime that drives them. */
const NODE_ONLY = ["size.bench.ts", "failover.bench.ts", "devtools.bench.ts"];

installTestTools();
run(process.execPath, ["scripts/build.mjs"]);
const patterns = process.argv.slice(2);
for (const file of readdirSync(join(root, "tests/bench"))) {
  if (!file.endsWith(".bench.ts")) continue;
  if (patterns.length && !patterns.some((pattern) => file.includes(pattern))) continue;
  for (const runtime of NODE_ONLY.includes(file) ? ["node"] : Object.keys(FLAGS)) {
    console.log(`\n${file} on ${runtime}`);
    run(runtimes[runtime], [...FLAGS[runtime], `tests/bench/${file}`]);
  }
}
