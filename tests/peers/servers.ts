// The servers that Restate and DBOS need, each on loopback with its data in `folder`. They end with
// this process, or when they are closed.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { arch, platform } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { freePorts } from "../../examples/todo/rivet/engine.js";
import { eventually } from "../support/eventually.ts";

const DEBIAN_POSTGRES = "/usr/lib/postgresql";

async function startDaemon(binary, args, options, signal, check) {
  const child = spawn(binary, args, { stdio: ["ignore", "ignore", "inherit"], ...options });
  const closed = once(child, "close");
  const close = () => (child.kill(signal), closed);
  process.once("exit", close);
  await eventually(check);
  return close;
}

/** `deployment` is the address of restate.ts. */
export async function startRestate(folder, deployment) {
  const [node, admin, ingress] = await freePorts(3);
  const binary = `@restatedev/restate-server-${platform()}-${arch()}/bin/restate-server`;
  const env = {
    RESTATE_DISABLE_TELEMETRY: "true",
    RESTATE_BIND_IP: "127.0.0.1",
    RESTATE_ADVERTISED_HOST: "127.0.0.1",
    RESTATE_LISTEN_MODE: "tcp",
    RESTATE_BASE_DIR: folder,
    RESTATE_ADMIN__BIND_ADDRESS: `127.0.0.1:${admin}`,
    RESTATE_INGRESS__BIND_ADDRESS: `127.0.0.1:${ingress}`,
    RESTATE_LOG_FILTER: "error",
    AWS_EC2_METADATA_DISABLED: "true",
  };
  async function register() {
    const response = await fetch(`http://127.0.0.1:${admin}/deployments`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ uri: deployment }),
    });
    if (!response.ok) throw new Error(`Restate refuses the deployment: ${await response.text()}`);
  }
  const path = fileURLToPath(import.meta.resolve(binary));
  const args = ["--no-logo", "--bind-port", node];
  const close = await startDaemon(path, args, { env, cwd: folder }, "SIGKILL", register);
  return { url: `http://127.0.0.1:${ingress}`, close };
}

function postgresBinaries() {
  if (process.env.POSTGRES_BIN) return process.env.POSTGRES_BIN;
  if (existsSync(DEBIAN_POSTGRES)) {
    return join(DEBIAN_POSTGRES, `${Math.max(...readdirSync(DEBIAN_POSTGRES))}`, "bin");
  }
  throw new Error(
    "DBOS needs PostgreSQL. Install Debian's, or set POSTGRES_BIN to the folder of initdb.",
  );
}

/** It refuses to run as root, so root runs it as the user `postgres`. */
export async function startPostgres(folder) {
  const [bin, [port]] = [postgresBinaries(), await freePorts(1)];
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const as = { cwd: folder, ...process.getuid() === 0 && { uid: id("-u"), gid: id("-g") } };
  if (as.uid) chownSync(folder, as.uid, as.gid);
  execFileSync(join(bin, "initdb"), ["-A", "trust", "-U", "bench", "--no-sync", folder], as);
  const where = ["-h", "127.0.0.1", "-p", port];
  const close = await startDaemon(
    join(bin, "postgres"),
    ["-D", folder, ...where, "-k", "", "-c", "log_min_messages=panic"],
    as,
    "SIGQUIT",
    () => execFileSync(join(bin, "pg_isready"), [...where, "-U", "bench", "-d", "postgres"]),
  );
  return { url: `postgresql://bench@127.0.0.1:${port}/dbos`, close };
}
