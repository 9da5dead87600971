// Formatting, lint, the source's types under both compilers' rules, and JSR's publishing checks.
import process from "node:process";
import { installTestTools, installWithPackage } from "./install.mjs";
import { compilers, entries, runtimes } from "./project.mjs";
import { succeeds } from "./run.mjs";

await installTestTools();
// For the types of rivetkit.
await installWithPackage("tests/engines");
const outcomes = [
  succeeds(runtimes.deno, ["fmt", "--check"]),
  succeeds(runtimes.deno, ["lint"]),
  succeeds(runtimes.deno, ["check", "--quiet", ...entries().map(([, source]) => source)]),
  succeeds(process.execPath, [
    compilers.newest,
    "-p",
    "tsconfig.build.json",
    "--noEmit",
    "--types",
    "node",
  ]),
  succeeds(runtimes.deno, ["publish", "--dry-run", "--allow-dirty", "--quiet"]),
];
process.exitCode = outcomes.includes(false) ? 1 : 0;
