import { execFile, spawn } from "node:child_process";
import { Buffer } from "node:buffer";
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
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

/** The programs that tests kill and start many times. */
const RESTARTED = new Set([
  "actor_server",
  "audited_server",
  "raw_server",
  "sql_server",
  "sqlite_host",
]);

const bundles = new Map();

/** As one file, a program starts on Node in half the time, which is most of what a kill takes. */
export function inOneFile(file) {
  if (bundles.has(file)) return bundles.get(file);
  // Not imported, since the programs themselves use this module.
  const { buildSync } = module.createRequire(import.meta.url)("esbuild");
  const [{ text, hash }] = buildSync({
    entryPoints: [file],
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    packages: "external",
  }).outputFiles;
  // Suites run side by side, so it is named by its content, and appears whole.
  const folder = join(dirname(file), ".cache");
  const path = join(folder, `${Buffer.from(hash).toString("hex")}.mjs`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
  return bundles.set(file, path).get(file);
}

/** The arguments that run a file of tests/programs on this runtime, with `gc()` available. */
export function programArgs(name, ...args) {
  const file = fileURLToPath(new URL(`../programs/${name}.ts`, import.meta.url));
  return [
    ...FLAGS[runtime],
    runtime === "node" && RESTARTED.has(name) ? inOneFile(file) : file,
    ...args,
  ];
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
 * normal exit, so without this each start would compile the same code again.
 */
export function saveCompileCache() {
  if (runtime === "node") module.flushCompileCache();
}
