// Installs what is needed, builds, and runs the to-do example on its own Node, which has SQLite.
import { join } from "node:path";
import process from "node:process";
import { installBuildTools, installWithPackage } from "./install.mjs";
import { root } from "./project.mjs";
import { run, succeeds } from "./run.mjs";

installBuildTools();
installWithPackage("examples/todo");
run(process.execPath, ["scripts/build.mjs"]);
const cwd = join(root, "examples/todo");
const node = join(cwd, "node_modules/node24/bin/node");
process.exitCode = succeeds(node, ["server.js"], { cwd }) ? 0 : 1;
