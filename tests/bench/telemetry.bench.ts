// What telemetry costs: the same asks without it, with no SDK behind it, and with the real SDK.
import { context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { BasicTracerProvider, TraceIdRatioBasedSampler } from "@opentelemetry/sdk-trace-base";
import { ActorSystem, defineActor } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";
import { serve } from "@greenroom/actors/node";
import { telemetry } from "@greenroom/actors/otel";
import { createActorServer } from "@greenroom/actors/server";
import { sqliteStore } from "@greenroom/actors/sqlite";
import { temporaryFolder } from "../support/temporary.ts";
import { compare, compareRates, printLoad } from "./measure.ts";

const Counter = defineActor({
  state: () => ({ count: 0 }),
  asks: { add: (c) => (c.set({ count: c.state.count + 1 }), 1) },
});

/** It records, and exports nothing. */
function sdk(ratio) {
  return telemetry({
    tracerProvider: new BasicTracerProvider({ sampler: new TraceIdRatioBasedSampler(ratio) }),
    meterProvider: new MeterProvider({ readers: [new MetricReader()] }),
  });
}

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
const settings = {
  "off": undefined,
  "no SDK": telemetry(),
  "1% sampled": sdk(0.01),
  "all sampled": sdk(1),
};
const each = async (make) =>
  Object.fromEntries(
    await Promise.all(
      Object.entries(settings).map(async ([name, one]) => [name, await make(one, name)]),
    ),
  );

await compare(
  "An ask in a plain system",
  2_000,
  await each((telemetry) => {
    const ref = new ActorSystem({ telemetry }).registerChild("app", "counter", new Counter());
    return async (count) => {
      let done = 0;
      for (let left = count; left--;) done += (await ref.ask("add"))[0];
      return done;
    };
  }),
);

const [folder, open] = [temporaryFolder(), []];
const clients = await each(async (telemetry, name) => {
  const server = createActorServer({
    actors: { counter: Counter },
    store: sqliteStore(`${folder.path}/${name}.db`),
    authenticate: () => ({ id: "u1", type: "client" }),
    authorize: () => true,
    limits: { maxPerSecond: Infinity },
    telemetry,
  });
  const served = await serve(server, { hostname: "127.0.0.1", port: 0 });
  const client = connect(served.url);
  open.push(client, served);
  return client;
});
for (const lanes of [1, 64]) {
  const work = (client) => async (running) => {
    let done = 0;
    await Promise.all(Array.from({ length: lanes }, async (_, lane) => {
      const ref = client.ref("counter", `${lane}`);
      while (running()) {
        const [one] = await ref.ask("add");
        done += one;
      }
    }));
    return done;
  };
  await compareRates(
    `Through a socket to SQLite, ${lanes} in flight`,
    Object.fromEntries(Object.entries(clients).map(([name, client]) => [name, work(client)])),
    [[1, 0], [2, 0], [3, 0]],
    { rounds: 7, ms: 200 },
  );
}
printLoad();
for (const one of open) await one.close();
folder.remove();
