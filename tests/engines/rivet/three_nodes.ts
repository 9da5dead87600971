import { getEnginePath } from "@rivetkit/engine-cli";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { promisify } from "node:util";
import { engineNode } from "../../../examples/todo/rivet/engine.js";
import { until } from "../../support/async.ts";
import { startBucket } from "./bucket.ts";

/** Passes each connection to the next of `targets()`. */
async function startBalancer(targets) {
  let connections = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    const nodes = targets();
    const { port } = new URL(nodes[connections++ % nodes.length].endpoint);
    pipeline(socket, connect({ host: "127.0.0.1", port, noDelay: true }), socket, () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

/** An engine of three nodes behind a balancer. They share a bucket, and each has a copy of the log. */
export async function startThreeNodes(folder) {
  const [bucket, token] = [await startBucket(), crypto.randomUUID()];
  const settings = {
    ...bucket.settings,
    AUTH__ADMIN_TOKEN: token,
    // It would put the only copy on one node.
    STORAGE__AUTO_PROVISION_PARTITIONS: undefined,
    // As docs/hosts/scaling.md advises.
    PEGBOARD__NODE_LOST_THRESHOLD: "15000",
  };
  async function nodeIn(name) {
    const node = await engineNode(getEnginePath(), join(folder, name), settings);
    node.env.AWS_ALLOW_HTTP = "true";
    return node;
  }
  /** The command line joins the engine as a node does, with ports of its own. */
  async function command(...args) {
    const { env } = await nodeIn("command");
    return (await promisify(execFile)(getEnginePath(), args, { env, timeout: 60_000 })).stdout;
  }

  const nodes = [];
  let only;
  const balancer = await startBalancer(() => only ? [only] : nodes);
  async function stop() {
    await Promise.all(nodes.map((node) => node.stop()));
    balancer.close();
    bucket.close();
  }
  let leader;
  try {
    for (const name of ["a", "b", "c"]) {
      const node = await nodeIn(name);
      nodes.push(node);
      node.start();
      node.id = await until(
        () => readFileSync(node.log, "utf8").match(/shard service started" worker_id=(\S+)/)?.[1],
        60_000,
      );
    }
    const provision = ["storage", "partition", "provision", "--partitions", "1", "--workers"];
    const output = await command(...provision, ...nodes.map(({ id }) => id));
    const { perWorker } = JSON.parse(output.slice(output.indexOf("\n{"))).placement;
    leader = nodes.find(({ id }) => perWorker[id].maintained);
    await Promise.all(nodes.map((node) => node.ready()));
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    endpoint: `http://127.0.0.1:${balancer.address().port}`,
    token,
    stop,
    /** It leads the one partition, which holds all of the engine's data. */
    leader,
    follower: nodes.find((node) => node !== leader),
    /** Passes all connections to that node while `action` runs. */
    through: (node, action) => (only = node, action().finally(() => only = undefined)),
    kill: (node) => (nodes.splice(nodes.indexOf(node), 1), node.stop()),
    revive: (node) => (node.start(), node.ready().finally(() => nodes.push(node))),
  };
}
