import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { root } from "./project.mjs";

/** Keeps the runtimes from calling home. */
export const quietEnv = { DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };

function spawnOptions(command, options = {}) {
  return {
    cwd: root,
    stdio: ["ignore", "inherit", "inherit"],
    // npm is a .cmd file on Windows, which only a shell can start.
    shell: command === "npm" && process.platform === "win32",
    ...options,
    env: { ...process.env, ...quietEnv, ...options.env },
  };
}

const failed = (command, args) => new Error(`Failed: ${command} ${args.join(" ")}`);

/** Runs a command with its output shown, and returns whether it succeeded. */
export function succeeds(command, args, options) {
  const { status, error } = spawnSync(command, args, spawnOptions(command, options));
  if (error) console.error(error.message);
  return status === 0;
}

export function run(command, args, options) {
  if (!succeeds(command, args, options)) throw failed(command, args);
}

/** As `run`, but other commands can run meanwhile. */
export async function runAsync(command, args, options) {
  const [status] = await once(spawn(command, args, spawnOptions(command, options)), "exit");
  if (status !== 0) throw failed(command, args);
}

/** The first program with one of the `names` on the PATH, or else the first of the `places` that exists. */
export function findInstalled(names, places) {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const onPath = folders.flatMap((folder) => names.map((name) => join(folder, name)));
  return [...onPath, ...places].find(existsSync);
}
