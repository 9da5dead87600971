import { join } from "node:path";
import process from "node:process";
import { installWithPackage } from "./install.mjs";
import { root } from "./project.mjs";
import { run, succeeds } from "./run.mjs";

/**
 * Installs what is needed, builds, and runs an example with the arguments that `argsFor` gives for
 * the command's engine. The engines, and a Node that has SQLite, are the to-do example's.
 */
export async function runExample(folder, argsFor) {
  const [engine] = process.argv.slice(2);
  if (engine && !["cloudflare", "rivet"].includes(engine)) {
    console.error(`The engine must be cloudflare or rivet, but got ${engine}.`);
    process.exit(2);
  }
  const engines = engine ? [`examples/todo/${engine}`] : [];
  await installWithPackage(...new Set(["examples/todo", folder, ...engines]));
  run(process.execPath, ["scripts/build.mjs"]);
  const node = join(root, "examples/todo/node_modules/node24/bin/node");
  process.exitCode = succeeds(node, argsFor(engine), { cwd: join(root, folder) }) ? 0 : 1;
}
