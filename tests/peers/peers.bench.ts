// One workflow on Greenroom's server, Restate, DBOS and Rivet, each with its durable defaults. Each
// is in processes of its own, and this one starts a run under a new id and waits for its output.
// Arguments leave only the contenders whose names have one of them.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { join } from "node:path";
import process from "node:process";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { createClient } from "rivetkit/client";
import { connect } from "../../bridge/client/connect.ts";
import { bareCommitter } from "../bench/bare.ts";
import { compareRates, printLoad } from "../bench/measure.ts";
import { data } from "../contracts/together.js";
import { startCluster } from "../engines/rivet/start.ts";
import { eventually } from "../support/eventually.ts";
import { startKillable } from "../support/server_process.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { confineToLoopback } from "./loopback.ts";
import { startPostgres, startRestate } from "./servers.ts";

confineToLoopback();

const STEPS = 200;
const LANES = 64;
const PACE = { rounds: 5, ms: 600 };

const started = [];
const closing = (server) => (started.unshift(server), server);
const program = async (file, args, env) =>
  closing(await startKillable([fileURLToPath(new URL(file, import.meta.url)), ...args], env));

function newFolder() {
  const { path, remove } = temporaryFolder();
  closing({ close: remove });
  return path;
}

const agent = new Agent({ keepAlive: true, timeout: 4_000 });

/** Not `fetch`, which would take much of the two cores from the servers. */
async function http(url, body) {
  const headers = { "content-type": "application/json", authorization: "Bearer bench" };
  const sent = request(url, { agent, headers, method: body ? "POST" : "GET" }).end(body);
  const [response] = await once(sent, "response");
  const answer = await json(response);
  if (response.statusCode !== 200) throw new Error(`${url}: ${JSON.stringify(answer)}`);
  return answer;
}

/** Each resolves to `(id, steps) => output`. */
const CONTENDERS = {
  async Greenroom() {
    const { url } = await program("greenroom.ts", [join(newFolder(), "actors.db")]);
    const remote = closing(connect(url, { token: "bench" }));
    return async (id, steps) => {
      const ref = remote.ref("count", id);
      const replies = [ref.ask("start", steps), ref.waitFor("output", (output) => output)];
      return (await Promise.all(replies.map(data)))[1];
    };
  },
  async "Greenroom over HTTP"() {
    const { url } = await program("greenroom.ts", [join(newFolder(), "actors.db")]);
    return async (id, steps) => {
      await http(`${url}/count/${id}/ask/start`, `${steps}`);
      const { actors } = await http(`${url}/count/${id}/snapshot?until=output&equals=${steps}`);
      return actors[`count/${id}`].output;
    };
  },
  async Restate() {
    const deployment = await program("restate.ts", [], { RESTATE_LOGGING: "ERROR" });
    const { url } = closing(await startRestate(newFolder(), deployment.url));
    return (id, steps) => http(`${url}/count/${id}/run`, `${steps}`);
  },
  async DBOS() {
    const postgres = closing(await startPostgres(newFolder()));
    const { url } = await program("dbos.ts", [postgres.url]);
    return (id, steps) => http(`${url}/${id}`, `${steps}`);
  },
  async Rivet() {
    const { endpoint, token, runner } = closing(await startCluster());
    await runner("../../peers/rivet.ts");
    const client = createClient({ endpoint, token });
    return (id, steps) => client.getOrCreate("count", [id, `${steps}`]).output();
  },
};

/** Resolves to the number of runs that have ended. */
async function runs(run, lanes, steps, running) {
  let ended = 0;
  await Promise.all(Array.from({ length: lanes }, async () => {
    for (; running(); ended++) assert.equal(await run(crypto.randomUUID(), steps), steps);
  }));
  return ended;
}

try {
  const words = process.argv.slice(2);
  const contenders = await Promise.all(
    Object.entries(CONTENDERS)
      .filter(([name]) => !words.length || words.some((word) => name.includes(word)))
      .map(async ([name, start]) => {
        const run = await start();
        await eventually(() => run(crypto.randomUUID(), 1));
        return [name, run];
      }),
  );
  const each = (work) =>
    Object.fromEntries(contenders.map(([name, run]) => [name, (running) => work(run, running)]));
  const pairs = contenders.map((_, at) => [0, at]).slice(1);
  const floor = closing(bareCommitter(join(newFolder(), "bare.db")));
  await compareRates(
    `Steps in sequence, ${STEPS} to a run`,
    {
      ...each(async (run, running) => STEPS * await runs(run, 1, STEPS, running)),
      "A bare SQLite commit"(running) {
        let commits = 0;
        for (; running(); commits++) floor.commit();
        return commits;
      },
    },
    [...pairs, [0, contenders.length]],
    PACE,
  );
  printLoad();
  await compareRates(
    `Runs of 3 steps, ${LANES} at a time`,
    each((run, running) => runs(run, LANES, 3, running)),
    pairs,
    PACE,
  );
  printLoad();
} finally {
  for (const server of started) await server.close();
}
process.exit();
