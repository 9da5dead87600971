import { spawn } from "node:child_process";
import { on, once } from "node:events";
import process from "node:process";
import { programArgs } from "./programs.ts";

const GROUPS = process.platform !== "win32";

/** Runs a server that prints its address. It can be killed, and started again on the same port. */
export async function startKillable(args, env, address = /http:\/\/127\.0\.0\.1:\d+/) {
  let child, closed;
  async function next(pattern) {
    const lines = on(child.stdout, "data", { close: ["close"] });
    for await (const [output] of lines) {
      const [found] = `${output}`.match(pattern) ?? [];
      if (found) return found;
    }
    throw new Error("The server has ended.");
  }
  function start(PORT) {
    child = spawn(process.execPath, args, {
      stdio: ["pipe", "pipe", "inherit"],
      // A group of its own, so that a kill also reaches the engine that it may have started.
      detached: GROUPS,
      env: { ...process.env, ...env, PORT },
    });
    closed = once(child, "close");
    return next(address);
  }
  function close() {
    const alive = child.exitCode === null && !child.signalCode;
    if (alive) process.kill(GROUPS ? -child.pid : child.pid, "SIGKILL");
    return closed;
  }
  const tell = (line) => (child.stdin.write(`${line}\n`), next(/^\w+$/m));
  const url = await start("0");
  return {
    url,
    close,
    restart: (meanwhile) => close().then(meanwhile).then(() => start(new URL(url).port)),
    tell,
    pid: () => child.pid,
    residentBytes: () => tell("").then(Number),
  };
}

/** Runs tests/programs/actor_server.ts, which lets pages of `origins` in. */
export function startServerProcess(path, ...origins) {
  return startKillable(programArgs("actor_server", path, ...origins));
}
