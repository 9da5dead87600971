// Five minutes of all features at once, with crashes, sleeps and cut sockets, and both ends in this
// process. SOAK_SECONDS sets another length, and SOAK_ONLY leaves the uses whose names it matches.
import assert from "node:assert/strict";
import process from "node:process";
import { getHeapCodeStatistics } from "node:v8";
import { context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";
import { WebSocket } from "ws";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { telemetry as telemetryOf } from "../../adapters/otel/mod.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { connect } from "../../bridge/client/connect.ts";
import { inspector } from "../../devtools/inspector/mod.ts";
import { ActorSystem } from "../../mod.ts";
import { openToAll } from "../support/clients.ts";
import { sleep } from "../support/durable.ts";
import { heapUsed } from "../support/heap.ts";
import { listen } from "../support/server.ts";
import { ACTORS } from "./soak/actors.ts";
import { USES } from "./soak/uses.ts";

const { SOAK_SECONDS = 300, SOAK_ONLY = "" } = process.env;
const [SAMPLES, CUT_MS] = [10, 100];

/** How often each error has reached `onError`, apart from those that the soak causes. */
const errors = new Map();
function onError(error) {
  const text = `${error.errmsg ?? error.message ?? error}`.replace(/\d+/g, "N");
  if (!text.includes("on purpose")) errors.set(text, (errors.get(text) ?? 0) + 1);
}

// It records every span and metric, and exports nothing.
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
const metrics = new MetricReader();
const telemetry = telemetryOf({
  tracerProvider: new BasicTracerProvider(),
  meterProvider: new MeterProvider({ readers: [metrics] }),
});

const system = new ActorSystem({ onError, telemetry });
const { options } = openToAll({
  actors: ACTORS,
  store: sqliteStore(":memory:"),
  idleMs: 20,
  onError,
  telemetry,
  inspector: inspector({ allow: ({ id }) => id === "operator", onAction() {} }),
  limits: { maxPerSecond: Infinity },
});
const served = await listen(createActorServer(options));

const clients = [];
let cuts = 0;
function open(token, more) {
  let socket;
  const remote = connect(served.url, {
    token,
    onError,
    telemetry,
    initialDelayMs: 1,
    maxDelayMs: 10,
    WebSocket: function (url) {
      return socket = new WebSocket(url);
    },
    ...more,
  });
  const cut = () => socket?.readyState === WebSocket.OPEN && (cuts++, socket.terminate());
  return clients[clients.push({ remote, cut }) - 1];
}

const uses = Object.entries(USES).filter(([name]) => name.match(SOAK_ONLY))
  .map(([name, start]) => ({ name, rounds: 0, ...start({ system, open, url: served.url }) }));
assert.ok(uses.length, `SOAK_ONLY matches none of ${Object.keys(USES)}.`);

const [heaps, residents] = [[], []];
while (heaps.length < SAMPLES) {
  const end = Date.now() + SOAK_SECONDS * 1_000 / SAMPLES;
  const cutter = setInterval(() => clients[cuts % clients.length]?.cut(), CUT_MS);
  const behind = new Set(uses.map(({ name }) => name));
  const watchdog = setTimeout(
    () => assert.fail(`Stuck: ${[...behind]}`),
    end + 60_000 - Date.now(),
  );
  await Promise.all(uses.map(async (use) => {
    for (; Date.now() < end; use.rounds++) await use.round(use.rounds);
    behind.delete(use.name);
  }));
  clearInterval(cutter);
  clearTimeout(watchdog);
  await metrics.collect();
  // Until the actors sleep.
  await sleep(200);
  const bytes = await heapUsed();
  // The runtime goes on compiling for minutes, which would look like a leak.
  const { code_and_metadata_size, bytecode_and_metadata_size } = getHeapCodeStatistics();
  heaps.push(bytes - code_and_metadata_size - bytecode_and_metadata_size);
  residents.push(process.memoryUsage.rss());
}

const inMegabytes = (list, digits) => list.map((bytes) => (bytes / 1e6).toFixed(digits)).join(" ");
for (const { name, rounds } of uses) console.log(`  ${`${rounds}`.padStart(7)} rounds of ${name}`);
console.log(`  ${`${cuts}`.padStart(7)} cut sockets`);
console.log(
  `  The heap less compiled code, every ${SOAK_SECONDS / SAMPLES} s, in MB: ${
    inMegabytes(heaps, 2)
  }`,
);
console.log(`  Resident memory, in MB: ${inMegabytes(residents, 0)}`);
for (const { check, rounds } of uses) await check?.(rounds);
await Promise.all([...clients.map(({ remote }) => remote.close()), served.close(), system.close()]);
assert.deepEqual(errors, new Map());
