// A line added to a long array: on our server, on Rivet through Greenroom, and in Rivet's own `c.state`.
import assert from "node:assert/strict";
import process from "node:process";
import { createClient } from "rivetkit/client";
import { connect } from "../../bridge/client/connect.ts";
import { timeEach } from "../bench/measure.ts";
import { programArgs } from "../support/programs.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { startCluster } from "./rivet/start.ts";

await withFile(async (path) => {
  const [server, cluster] = await Promise.all([
    startKillable(programArgs("holder_server", path)),
    startCluster(),
  ]);
  try {
    const [runner] = await Promise.all([cluster.runner(), cluster.runner("bare.ts")]);
    const client = createClient({ endpoint: cluster.endpoint, token: cluster.token });
    for (const size of [1_000, 10_000, 100_000]) {
      const ours = [server, runner].map(({ url }) => {
        const ref = connect(url, { token: "bench" }).ref("holder", ["append", `${size}`]);
        return async (n) => assert.equal((await ref.ask("change", n))[1], null);
      });
      const theirs = client.getOrCreate("lines", [`${size}`]).connect();
      const refusal = await theirs.fill(size).then(() => {}, (error) => error.message);
      const times = await timeEach(21, refusal ? ours : [...ours, (n) => theirs.add(n)]);
      const [one, cluster, bare = refusal] = times.map((time) => `${time.toFixed(1)} ms`);
      console.log(
        `  ${size} lines: one server ${one}; Greenroom on Rivet ${cluster}; Rivet's c.state ${bare}`,
      );
    }
    await client.dispose();
  } finally {
    await Promise.all([server.close(), cluster.close()]);
  }
})();
process.exit();
