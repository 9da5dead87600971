import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import { setTimeout } from "node:timers/promises";
import { root } from "../../../scripts/project.mjs";
import { until } from "../../support/async.ts";
import { output } from "../../support/shell.ts";

export const toolchain = join(root, "tests/cli/toolchain");

const env = {
  NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "confine.cjs"))}`,
  NEXT_TELEMETRY_DISABLED: "1",
  NEXT_IGNORE_INCORRECT_LOCKFILE: "1",
  DO_NOT_TRACK: "1",
  NO_COLOR: "1",
  NODE_COMPILE_CACHE: join(toolchain, ".cache/compiled"),
  // The frameworks need this Node.
  PATH: [dirname(process.execPath), join(toolchain, "node_modules/.bin"), process.env.PATH]
    .join(delimiter),
};

export function runIn(cwd, command, ...args) {
  return output(command, args, { cwd, env });
}

/** A shell runs it, since npm would add a process of its own to each. */
function scriptOf(cwd, name) {
  return JSON.parse(readFileSync(join(cwd, "package.json"), "utf8")).scripts[name];
}

export function runScript(cwd, name) {
  return runIn(cwd, "sh", "-c", scriptOf(cwd, name));
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Runs `body` with the URL of the server that one of the app's scripts starts. */
export async function withServer(cwd, script, body) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/`;
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const server = spawn("sh", ["-c", `${scriptOf(cwd, script)} --port ${port}`], {
    cwd,
    env: { ...inherited, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const closed = once(server, "close");
  let log = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (text) => log += text);
  try {
    await until(async () => {
      await setTimeout(100);
      assert.equal(server.exitCode, null);
      return log.includes(url.slice(0, -1));
    }, 60_000);
    // A development server compiles on the first request, which may outlast a page's patience.
    await (await fetch(url)).text();
    await body(url);
  } catch (error) {
    throw new Error(`${error.message}\n${log}`, { cause: error });
  } finally {
    if (server.exitCode === null) process.kill(-server.pid, "SIGKILL");
    await closed;
  }
}
