// Runs a Rivet engine for trying things out: one node, on loopback, with its telemetry off.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { setTimeout } from "node:timers/promises";

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  return servers.map((server) => [`${server.address().port}`, server.close()][0]);
}

/**
 * A node that is not running yet. `binary` is `getEnginePath()` of `@rivetkit/engine-cli`. Its data
 * and its log go to `folder`. A setting that is `undefined` is left to the engine.
 */
export async function engineNode(binary, folder, settings = {}) {
  const [logs, objects] = ["logs", "objects"].map((name) => join(folder, name));
  for (const path of [logs, objects]) mkdirSync(path, { recursive: true });
  const [guard, peer, metrics] = await freePorts(3);
  const all = {
    TELEMETRY__ENABLED: "false",
    AUTH__ADMIN_TOKEN: crypto.randomUUID(),
    GUARD__HOST: "127.0.0.1",
    GUARD__PORT: guard,
    API_PEER__HOST: "127.0.0.1",
    API_PEER__PORT: peer,
    API_PEER__ADVERTISE_ADDRESS: `127.0.0.1:${peer}`,
    METRICS__HOST: "127.0.0.1",
    METRICS__PORT: metrics,
    STORAGE__LOG_DIRECTORY: logs,
    OBJECT_STORAGE__PRIMARY__FILE_SYSTEM__PATH: objects,
    STORAGE__AUTO_PROVISION_PARTITIONS: "1",
    STORAGE__BALANCING__ENABLED: "false",
    STORAGE__COLD_STORE__DISK_CACHE_BYTES: "0",
    PEGBOARD__NODE_LOST_THRESHOLD: "7000",
    ...settings,
  };
  const [endpoint, token] = [`http://127.0.0.1:${guard}`, all.AUTH__ADMIN_TOKEN];
  const env = {
    HOME: folder,
    AWS_EC2_METADATA_DISABLED: "true",
    ...Object.fromEntries(Object.entries(all).map(([name, value]) => [`RIVET__${name}`, value])),
  };
  const log = join(folder, "engine.log");
  const output = openSync(log, "w");
  let child, closed;
  const stop = () => (child?.kill("SIGKILL"), closed);
  process.once("exit", stop);

  function start() {
    child = spawn(binary, [], { cwd: folder, stdio: ["ignore", output, output], env });
    closed = once(child, "close");
  }

  // Not `/health`, which answers before the storage does.
  const isReady = () =>
    fetch(`${endpoint}/namespaces?name=default`, { headers: { authorization: `Bearer ${token}` } })
      .then((response) => response.json())
      .then(({ namespaces }) => namespaces?.length, () => false);

  async function ready() {
    for (const deadline = Date.now() + 60_000; !await isReady();) {
      if (child.exitCode !== null || Date.now() > deadline) {
        await stop();
        throw new Error(`The Rivet engine did not start. See ${log}.`);
      }
      await setTimeout(50);
    }
  }

  return { endpoint, token, env, log, start, ready, stop };
}

/** Resolves to the node once it takes requests. */
export async function startEngine(binary, folder, settings) {
  const node = await engineNode(binary, folder, settings);
  node.start();
  await node.ready();
  return node;
}
