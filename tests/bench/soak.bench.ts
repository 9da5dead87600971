// Five minutes of asks, crashes, sleeps and reconnections, with both ends in this process.
import assert from "node:assert/strict";
import { WebSocket } from "ws";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { connect } from "../../bridge/client/connect.ts";
import { ActorSystem } from "../../mod.ts";
import { openToAll } from "../support/clients.ts";
import { counterClass, sleep } from "../support/durable.ts";
import { heapUsed } from "../support/heap.ts";
import { listen } from "../support/server.ts";

const [SAMPLES, SAMPLE_MS, KEYS] = [10, 30_000, 20];

const onError = () => {};
const Counter = counterClass({ push() {} }, {
  asks: { crash: (c) => c.crash("on purpose") },
  onConnect() {},
});
const system = new ActorSystem({ onError });
const local = system.registerChild("soak", "counter", new Counter(), {
  factory: () => new Counter(),
  windowMs: 0,
});
const { options } = openToAll({
  actors: { c: Counter },
  store: sqliteStore(":memory:"),
  idleMs: 20,
  onError,
  limits: { maxPerSecond: Infinity },
});
const served = await listen(createActorServer(options));

let socket;
const remote = connect(served.url, {
  token: "soak",
  initialDelayMs: 1,
  WebSocket: function (url) {
    return socket = new WebSocket(url);
  },
});
const refs = [local, ...Array.from({ length: KEYS }, (_, key) => remote.ref("c", `${key}`))];
for (const ref of refs) ref.subscribe("count", () => {});

const done = { asks: 0, restarts: 0, reconnections: 0 };
async function round(number) {
  const ref = refs[1 + number % KEYS];
  const leave = ref.subscribe(`topic${number}`, () => {});
  const replies = [local, ref].flatMap((one) =>
    Array.from({ length: 50 }, () => one.ask("add", 1, { timeoutMs: 60_000 }))
  );
  await sleep(number % 3);
  socket.terminate();
  for (const [, error] of await Promise.all(replies)) assert.equal(error, null);
  await Promise.all([local.ask("crash"), ref.ask("crash")]);
  leave();
  done.asks += replies.length;
  done.restarts += 2;
  done.reconnections++;
}

await refs[1].ask("get");
const heaps = [];
while (heaps.length < SAMPLES) {
  for (const end = Date.now() + SAMPLE_MS; Date.now() < end;) await round(done.reconnections);
  heaps.push(await heapUsed());
}
const counts = await Promise.all(refs.slice(1).map((ref) => ref.ask("get")));
assert.equal(counts.reduce((sum, [count]) => sum + count, 0), done.asks / 2);
console.log(`  ${Object.entries(done).map(([name, count]) => `${count} ${name}`).join(", ")}`);
console.log(
  `  The heap each half minute, in MB: ${heaps.map((bytes) => (bytes / 1e6).toFixed(2)).join(" ")}`,
);
await Promise.all([remote.close(), served.close(), system.close()]);
