// One durable counter behind one WebSocket: on our server, on each engine through Greenroom, and
// written directly for each engine. Every server is a process of its own.
import assert from "node:assert/strict";
import process from "node:process";
import { createClient } from "rivetkit/client";
import { connect } from "../../bridge/client/connect.ts";
import { bareSocket } from "../bench/bare.ts";
import { compareRates } from "../bench/measure.ts";
import { startServerProcess } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { startCluster } from "./rivet/start.ts";

function greenroom({ url }) {
  const ref = connect(url, { token: "bench" }).ref("counter", "busy");
  return async () => (await ref.ask("add"))[0];
}

/** `add` resolves to the count. The highest so far must be the number of calls. */
function counting(add) {
  let [calls, highest] = [0, 0];
  return async (lanes, running) => {
    const before = calls;
    await Promise.all(Array.from({ length: lanes }, async () => {
      while (running()) {
        calls++;
        const count = await add();
        highest = Math.max(highest, count);
      }
    }));
    assert.equal(highest, calls);
    return calls - before;
  };
}

await withFile(async (path) => {
  const [server, workerd, cluster] = await Promise.all([
    startServerProcess(path),
    startWorkerd("worker"),
    startCluster(),
  ]);
  try {
    const [runner] = await Promise.all([cluster.runner(), cluster.runner("bare.ts")]);
    const client = createClient({ endpoint: cluster.endpoint, token: cluster.token });
    const [inState, inSqlite] = ["inState", "inSqlite"].map((name) =>
      client.getOrCreate(name, ["busy"]).connect()
    );
    const counters = Object.entries({
      "Greenroom, one server": greenroom(server),
      "Greenroom on workerd": greenroom(workerd),
      "A bare Durable Object": await bareSocket(`${workerd.url}/bare`),
      "Greenroom on Rivet": greenroom(runner),
      "A bare Rivet actor, state": () => inState.add(),
      "A bare Rivet actor, SQLite": () => inSqlite.add(),
      "A bare object behind a Worker": await bareSocket(`${workerd.url}/passed-on`),
    }).map(([name, add]) => [name, counting(add)]);
    for (const lanes of [1, 64]) {
      await compareRates(
        `Committed asks, ${lanes} in flight`,
        Object.fromEntries(
          counters.map(([name, work]) => [name, (running) => work(lanes, running)]),
        ),
        [[1, 2], [1, 6], [3, 4], [3, 5], [0, 2], [0, 4], [0, 5]],
      );
    }
    await client.dispose();
  } finally {
    await Promise.all([server.close(), workerd.close(), cluster.close()]);
  }
})();
process.exit();
