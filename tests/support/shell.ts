import { execFile } from "node:child_process";
import process from "node:process";
import { promisify } from "node:util";
import { quietEnv } from "../../scripts/run.mjs";

/** Runs a command and resolves to its output. Rejects, with the output, if it fails. */
export async function output(command, args, { env, ...options } = {}) {
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  try {
    const { stdout } = await promisify(execFile)(command, args, {
      timeout: 240_000,
      shell: command === "npm" && process.platform === "win32",
      env: { ...inherited, ...quietEnv, ...env },
      ...options,
    });
    return stdout.trim();
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}
