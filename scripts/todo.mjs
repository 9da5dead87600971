// Installs what is needed, builds, and runs the to-do example on its own Node, which has SQLite.
// The argument `cloudflare` or `rivet` runs it on that engine.
import { join } from "node:path";
import process from "node:process";
import { installWithPackage } from "./install.mjs";
import { root } from "./project.mjs";
import { run, succeeds } from "./run.mjs";

const [engine] = process.argv.slice(2);
if (engine && !["cloudflare", "rivet"].includes(engine)) {
  console.error(`The engine must be cloudflare or rivet, but got ${engine}.`);
  process.exit(2);
}
await installWithPackage("examples/todo", ...engine ? [`examples/todo/${engine}`] : []);
run(process.execPath, ["scripts/build.mjs"]);
const cwd = join(root, "examples/todo");
const node = join(cwd, "node_modules/node24/bin/node");
process.exitCode = succeeds(node, [engine ? `${engine}/start.js` : "server.js"], { cwd }) ? 0 : 1;
