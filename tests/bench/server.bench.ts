// The server is a process of its own, on this runtime, with a SQLite file in the temporary folder.
import assert from "node:assert/strict";
import { WebSocket } from "ws";
import { connect } from "../../bridge/client/connect.ts";
import { programArgs, runtime } from "../support/programs.ts";
import { startKillable, startServerProcess } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { bareCommitter, bareSocket } from "./bare.ts";
import { median } from "./measure.ts";

const [ROUNDS, CLIENTS] = [31, 2_000];

/** In these the runtime is still compiling, on a core that the client needs. They are also shown apart. */
const EARLY_ROUNDS = 9;

async function perSecond(count, work) {
  const start = performance.now();
  await work(count);
  return count / (performance.now() - start) * 1_000;
}

async function throughput(server, path) {
  const bare = bareCommitter(`${path}.bare`);
  const bareServer = await startKillable(programArgs("bare_server", `${path}.served`));
  const bareAsk = await bareSocket(bareServer.url);
  // Deno's own client takes 40 ms over each message above 1 kB, which 64 asks add up to.
  const remotes = [false, runtime === "deno" && { WebSocket }].map((more) =>
    connect(server.url, { token: "bench", ...more })
  );
  const refs = remotes.map((remote) => remote.ref("counter", "busy"));
  let asked = 0;
  const asking = (ref, lanes) => (count) =>
    Promise.all(Array.from({ length: lanes }, async () => {
      for (let index = 0; index < count / lanes; index++, asked++) await ref.ask("add");
    }));
  const contenders = [
    ["Bare SQLite commits", 1_000, (count) => {
      while (count--) bare.commit();
    }],
    ["The same by WebSocket", 1_000, async (count) => {
      while (count--) await bareAsk();
    }],
    ["Asks, one at a time", 1_000, asking(refs[0], 1)],
    ["Asks, 64 in flight", 12_800, asking(refs[1], 64)],
  ];
  const rates = contenders.map(() => []);
  for (let round = -2; round < ROUNDS; round++) {
    for (const [index, [, count, work]] of contenders.entries()) {
      const rate = await perSecond(count, work);
      if (round >= 0) rates[index].push(rate);
    }
  }
  // Counted after a kill, as proof that each ask was committed.
  await server.restart();
  assert.deepEqual(await refs[0].ask("get"), [asked, null]);
  for (const [index, all] of rates.entries()) {
    const [rate, early] = [all, all.slice(0, EARLY_ROUNDS)].map((some) => median(some).toFixed(0));
    const ratio = (rate / median(rates[0])).toFixed(2);
    console.log(
      `  ${contenders[index][0].padEnd(22)}${rate.padStart(7)} a second  ${ratio}x bare  ${
        early.padStart(7)
      } in the first ${EARLY_ROUNDS} rounds`,
    );
  }
  bare.close();
  await bareServer.close();
  await Promise.all(remotes.map((remote) => remote.close()));
}

async function fanOut(server) {
  const remotes = [];
  let heard = () => {};
  async function join() {
    const remote = remotes[remotes.push(connect(server.url, { token: "bench" })) - 1];
    const ref = remote.ref("counter", "watched");
    ref.subscribe("count", () => heard());
    assert.equal((await ref.waitFor("count", () => true))[1], null);
    return ref;
  }
  const publisher = await join();
  const before = await server.residentBytes();
  while (remotes.length <= CLIENTS) await Promise.all(Array.from({ length: 50 }, join));
  const each = (await server.residentBytes() - before) / CLIENTS;
  const [middle, last] = [[], []];
  for (let round = 0; round < 21; round++) {
    const [start, times] = [performance.now(), []];
    await new Promise((resolve) => {
      heard = () => times.push(performance.now() - start) === remotes.length && resolve();
      publisher.ask("add");
    });
    middle.push(median(times));
    last.push(times.at(-1));
  }
  console.log(
    `  ${CLIENTS} subscribed clients: ${(each / 1_000).toFixed(0)} kB of resident memory each`,
  );
  console.log(
    `  From an ask to half of them ${median(middle).toFixed(0)} ms, to the last ${
      median(last).toFixed(0)
    } ms`,
  );
  await Promise.all(remotes.map((remote) => remote.close()));
}

for (const benchmark of [throughput, fanOut]) {
  await withFile(async (path) => {
    const server = await startServerProcess(path);
    await benchmark(server, path).finally(server.close);
  })();
}
