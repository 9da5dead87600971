import { execFile, spawn } from "node:child_process";
import module from "node:module";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const runtime = process.versions.deno ? "deno" : process.versions.bun ? "bun" : "node";

const FLAGS = {
  deno: ["run", "-A", "--no-check", "--v8-flags=--expose-gc"],
  bun: ["--expose-gc"],
  node: ["--expose-gc", "--no-warnings"],
};

/** The arguments that run a file of tests/programs on this runtime, with `gc()` available. */
export function programArgs(name, ...args) {
  const file = fileURLToPath(new URL(`../programs/${name}.ts`, import.meta.url));
  return [...FLAGS[runtime], file, ...args];
}

/** Starts a program whose standard input and output are pipes. */
export function startProgram(name, ...args) {
  return spawn(process.execPath, programArgs(name, ...args), {
    stdio: ["pipe", "pipe", "inherit"],
  });
}

/** Runs a program to its end and parses the JSON that it prints. Rejects if it does not exit. */
export async function runProgram(name, ...args) {
  const options = { timeout: 60_000, killSignal: "SIGKILL" };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    programArgs(name, ...args),
    options,
  );
  return JSON.parse(stdout);
}

/**
 * For a program that is killed and started many times. Node saves its compile cache only at a
 * normal exit, so without this each start would strip the same types again.
 */
export function saveCompileCache() {
  if (runtime === "node") module.flushCompileCache();
}
