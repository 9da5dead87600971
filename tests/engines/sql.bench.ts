// An ask that inserts a row, and one that reads a page of 50, behind one WebSocket: through Greenroom
// on each host, and written directly for each. Every server is a process of its own.
import assert from "node:assert/strict";
import process from "node:process";
import { createClient } from "rivetkit/client";
import { connect } from "../../bridge/client/connect.ts";
import { bareSocket } from "../bench/bare.ts";
import { compareRates } from "../bench/measure.ts";
import { programArgs } from "../support/programs.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { startCluster } from "./rivet/start.ts";

function greenroom({ url }) {
  const ref = connect(url, { token: "bench" }).ref("lines", "busy");
  return async (name) => {
    const [rows, error] = await ref.ask(name);
    assert.equal(error, null);
    return rows;
  };
}

/** Each insert must have made one row, and each page must be full. */
function checked(run) {
  let inserts = 0;
  return async (name, lanes, running) => {
    let calls = 0;
    await Promise.all(Array.from({ length: lanes }, async () => {
      for (; running(); calls++) assert.equal((await run(name)).length, name === "page" ? 50 : 0);
    }));
    if (name === "insert") assert.equal((await run("count"))[0].count, inserts += calls);
    return calls;
  };
}

await withFile(async (path) => {
  const [server, bare, workerd, cluster] = await Promise.all([
    startKillable(programArgs("sql_server", path)),
    startKillable(programArgs("bare_sql_server", `${path}.bare`)),
    startWorkerd("sql_worker"),
    startCluster(),
  ]);
  try {
    const [runner] = await Promise.all(
      ["sql_runner.ts", "bare_sql.ts"].map((file) => cluster.runner(file)),
    );
    const client = createClient({ endpoint: cluster.endpoint, token: cluster.token });
    const onRivet = client.getOrCreate("table", ["busy"]).connect();
    const contenders = Object.entries({
      "Greenroom, one server": greenroom(server),
      "A bare socket": await bareSocket(bare.url),
      "Greenroom on workerd": greenroom(workerd),
      "A bare Durable Object": await bareSocket(`${workerd.url}/bare`),
      "Greenroom on Rivet": greenroom(runner),
      "A bare Rivet actor": (name) => onRivet.run(name),
    }).map(([title, run]) => [title, checked(run)]);
    for (const name of ["insert", "page"]) {
      for (const lanes of [1, 64]) {
        await compareRates(
          `${name === "page" ? "Pages" : "Inserts"}, ${lanes} in flight`,
          Object.fromEntries(
            contenders.map(([title, work]) => [title, (running) => work(name, lanes, running)]),
          ),
          [[0, 1], [0, 3], [0, 5], [2, 3], [4, 5]],
        );
      }
    }
    await client.dispose();
  } finally {
    await Promise.all([server, bare, workerd, cluster].map(({ close }) => close()));
  }
})();
process.exit();
