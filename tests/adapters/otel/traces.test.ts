import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { AlwaysOffSampler, ParentBasedSampler } from "@opentelemetry/sdk-trace-base";
import { telemetry } from "../../../adapters/otel/mod.ts";
import { ActorBridgeClient, ActorBridgeHost } from "../../../bridge/mod.ts";
import { MessagePortTransport } from "../../../bridge/transports/message_port.ts";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { retry } from "../../../core/middleware/mod.ts";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { ActorSystem, defineActor, event } from "../../../mod.ts";
import { withClock } from "../../support/clock.ts";
import { memoryCluster } from "../../support/cluster.ts";
import { openToAll, rawClient } from "../../support/clients.ts";
import { eventually } from "../../support/eventually.ts";
import { recording } from "../../support/otel.ts";
import { startServer } from "../../support/server.ts";
import {
  Account,
  PAY_ON_A_CLUSTER,
  SPAN,
  STAGES,
  TRACE,
  TRACEPARENT,
} from "../../support/traced_account.ts";

const actors = { account: Account };
const CAUSED_BY_PAY = [
  { "ask account.balance": ["mailbox", "handler", "commit"] },
  { "message account.credit": STAGES },
];

/** Wraps a test, so that the active span follows `await`, as it does with Node's SDK. */
function withContextManager(test) {
  return async (...args) => {
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    try {
      await test(...args);
    } finally {
      context.disable();
    }
  };
}

const open = (telemetry, store = memoryStore(), more) =>
  durableActors({ actors, store, telemetry, onError() {}, ...more });

describe("a trace", () => {
  for (const [how, wrap] of [["with", withContextManager], ["without", (test) => test]]) {
    it(
      `goes from a client through rules, mailbox, handler and commit to other actors, ${how} a context manager`,
      wrap(async () => {
        const { telemetry, trees, spans, started } = recording();
        const site = await startServer({
          actors,
          telemetry,
          authorize: () => Promise.resolve(true),
        });
        try {
          const ref = site.connect("u1", { telemetry }).ref("account", "a");
          assert.deepEqual(await ref.ask("pay", { to: "b", amount: 5 }), [undefined, null]);
          await eventually(() => assert.deepEqual([spans.length, started.length], [14, 14]), 2_000);
          assert.deepEqual(trees(), [{
            "ask account.pay": [{
              "ask account.pay": ["authorize", "mailbox", { handler: CAUSED_BY_PAY }, "commit"],
            }],
          }]);
          assert.equal(new Set(spans.map((span) => span.spanContext().traceId)).size, 1);
        } finally {
          await site.close();
        }
      }),
    );
  }

  it(
    "has a handler's and a rule's own spans under theirs, also after an await, and its caller's above",
    withContextManager(async () => {
      const { telemetry, tracer, trees } = recording();
      const Slow = defineActor({
        asks: { work: async (_, name) => (await 0, await 0, tracer.startSpan(name).end()) },
      });
      const authorize = async () => (await 0, tracer.startSpan("look up").end(), true);
      const site = await startServer({ actors: { slow: Slow }, telemetry, authorize });
      try {
        const ref = site.server.ref("slow", "k");
        await ref.ask("work", "warm");
        const click = (name) => tracer.startActiveSpan(name, () => ref.ask("work", `for ${name}`));
        await Promise.all([click("one"), click("two")]);
        await site.connect("u1").ref("slow", "k").ask("work", "remote");
        assert.deepEqual(trees().slice(1), [
          { one: [{ "ask slow.work": ["mailbox", { handler: ["for one"] }] }] },
          { two: [{ "ask slow.work": ["mailbox", { handler: ["for two"] }] }] },
          { "ask slow.work": [{ authorize: ["look up"] }, "mailbox", { handler: ["remote"] }] },
        ]);
      } finally {
        await site.close();
      }
    }),
  );

  it("follows traceparent and tracestate over HTTP, with and without an idempotency key", async () => {
    const { telemetry, trees, spans } = recording();
    const site = await startServer({ actors, telemetry });
    try {
      const headers = { traceparent: TRACEPARENT, tracestate: "shop=1" };
      await site.http("u1", "account/a/ask/credit", 1, headers);
      await site.http("u1", "account/a/ask/credit", 1, { ...headers, "idempotency-key": "k" });
      await site.http("u1", "account/a/send/credit", 1, headers);
      const asked = { "ask account.credit": ["authorize", ...STAGES] };
      const sent = { "send account.credit": ["authorize", { "message account.credit": STAGES }] };
      await eventually(() => assert.deepEqual(trees(SPAN), [asked, asked, sent]), 2_000);
      for (const span of spans) {
        const { traceId, traceState } = span.spanContext();
        assert.deepEqual([traceId, traceState.serialize()], [TRACE, "shop=1"]);
      }
    } finally {
      await site.close();
    }
  });

  it("begins anew where what a client has sent is no span", async () => {
    const { telemetry, trees } = recording();
    const site = await startServer({ actors, telemetry });
    const zeros = `00-${"0".repeat(32)}-${SPAN}-01`;
    const bad = ["", "00-xyz", zeros, `ff${TRACEPARENT.slice(2)}`, `${TRACEPARENT}-more`];
    try {
      for (const traceparent of bad) {
        assert.equal((await site.http("u1", "account/a/ask/credit", 1, { traceparent }))[0], 200);
      }
      const client = await rawClient(site.url, "u1");
      const spans = [7, {}, zeros, `${TRACEPARENT} 0 ${"x".repeat(600)}`];
      client.send(...spans.map((span, at) => ["ask", at + 1, "account/a", "credit", 1, { span }]));
      const answered = () => client.frames.filter(([kind]) => kind === "reply").length;
      await eventually(() => assert.equal(answered(), spans.length), 2_000);
      client.socket.close();
      assert.equal(trees().length, bad.length + spans.length);
      await site.http("u1", "account/a/ask/credit", 1, {
        traceparent: `01-${TRACE}-${SPAN}-01-more`,
      });
      assert.equal(trees(SPAN).length, 1);
    } finally {
      await site.close();
    }
  });

  it(
    "has a raw request, under the span that an HTTP instrumentation has begun",
    withContextManager(async () => {
      const { telemetry, tracer, trees } = recording();
      const onRequest = async () => (await 0, tracer.startSpan("render").end(), new Response("ok"));
      const site = await startServer({ actors: { page: defineActor({ onRequest }) }, telemetry });
      const get = (headers) =>
        site.server.fetch(
          new Request("http://localhost/page/k/raw/private-path", {
            headers: { authorization: "Bearer u1", ...headers },
          }),
        ).then((response) => response.text());
      try {
        await get({ traceparent: TRACEPARENT });
        await tracer.startActiveSpan("GET", () => get());
        assert.deepEqual(trees(SPAN), [{ "request page": ["render"] }]);
        assert.deepEqual(trees(), [{ GET: [{ "request page": ["render"] }] }]);
      } finally {
        await site.close();
      }
    }),
  );

  it("shows errors and denials by their code, and holds no payload, result or message", async () => {
    const { telemetry, trees, spans } = recording();
    const authorize = ({ name }) => name !== "credit";
    const site = await startServer({ actors, telemetry, authorize });
    try {
      const ref = site.connect("u1").ref("account", "a");
      await ref.ask("balance");
      for (const name of ["refuse", "break", "credit"]) await ref.ask(name, "s3cret");
      assert.deepEqual(trees().slice(1), [
        { "ask account.refuse !REFUSED": ["authorize", "mailbox", "handler !REFUSED"] },
        { "ask account.break !HANDLER_ERROR": ["authorize", "mailbox", "handler !HANDLER_ERROR"] },
        { "ask account.credit !FORBIDDEN": ["authorize !FORBIDDEN"] },
      ]);
      const all = spans.map((
        { name, attributes, events, status },
      ) => [name, attributes, events, status]);
      assert.doesNotMatch(JSON.stringify(all), /s3cret/);
      assert.equal(spans.at(-1).attributes["greenroom.actor.key"], "a");
    } finally {
      await site.close();
    }
  });

  it("shows a commit that fails, and each of middleware's tries", async () => {
    const { telemetry, trees } = recording();
    const store = memoryStore();
    let [full, tries] = [false, 0];
    const commit = (...args) => full ? Promise.reject(new Error("Full")) : store.commit(...args);
    const Flaky = defineActor({
      state: () => ({ n: 0 }),
      asks: { go: (c) => (c.set({ n: ++tries }), tries === 1 ? c.fail("BUSY") : 1) },
    });
    const middleware = [(_, next) => async (...args) => (await next(...args), next(...args))];
    await using host = open(telemetry, { ...store, commit }, {
      actors: { flaky: Flaky },
      middleware,
    });
    await host.ref("flaky", "k").ask("go");
    full = true;
    await host.ref("flaky", "k").ask("go");
    full = false;
    assert.deepEqual(trees(), [
      { "ask flaky.go": ["mailbox", "handler !BUSY", "commit", "handler", "commit"] },
      { "ask flaky.go !STORAGE_ERROR": ["mailbox", "handler", "commit !STORAGE_ERROR"] },
    ]);
  });

  it(
    "reaches a schedule after a restart",
    withClock(async (clock) => {
      const { telemetry, trees } = recording();
      const store = memoryStore();
      const first = open(telemetry, store);
      await first.ref("account", "a").ask("later", 60_000);
      await first.close();
      await using _second = open(telemetry, store);
      await clock.tickAsync(61_000);
      assert.deepEqual(trees(), [{
        "ask account.later": [
          "mailbox",
          { handler: [{ "schedule account.credit": STAGES }] },
          "commit",
        ],
      }]);
    }),
  );

  it(
    "does not go on for ever: repeating and self-renewing schedules begin linked traces",
    withClock(async (clock) => {
      const { telemetry, spans } = recording();
      await using host = open(telemetry);
      await host.ref("account", "a").ask("regularly", 1_000);
      await host.ref("account", "b").ask("again");
      await clock.tickAsync(2_505);
      const named = (name) => spans.filter((span) => span.name === name);
      const sizes = (name) =>
        Object.values(Object.groupBy(named(name), (span) => span.spanContext().traceId))
          .map(({ length }) => length);
      assert.deepEqual(sizes("schedule account.credit"), [1, 1]);
      assert.deepEqual(sizes("schedule account.again"), [100, 101, 49]);
      const cause = named("ask account.regularly")[0].spanContext().traceId;
      const linked = named("schedule account.credit").map(({ links }) => links[0].context.traceId);
      assert.deepEqual(linked, [cause, cause]);
    }),
  );

  for (const [how, wrap] of [["with", withContextManager], ["without", (test) => test]]) {
    it(
      `holds a workflow's steps and asks across restarts, whoever wakes it, ${how} a context manager`,
      wrap(withClock(async (clock) => {
        const { telemetry, spans } = recording();
        const Order = defineWorkflow({
          signals: { approved: event() },
          async run(w) {
            await w.step("charge", ({ attempt }) => assert.ok(attempt > 1), { undo() {} });
            await w.sleep("rest", 60_000);
            await w.receive("approval", "approved");
            await w.ask("book", w.ref("account", "a"), "credit", 1);
            throw w.fail("SOLD_OUT");
          },
        });
        const store = memoryStore();
        for (const ask of ["start", "history", "approved"]) {
          await using host = open(telemetry, store, { actors: { ...actors, order: Order } });
          await host.ref("order", "1").ask(ask);
          await clock.tickAsync(40_000);
        }
        const { traceId } = spans.find(({ name }) => name === "ask order.start").spanContext();
        const names = (inside) =>
          spans.filter((span) => (span.spanContext().traceId === traceId) === inside)
            .map(({ name, attributes }) =>
              `${name} ${attributes["greenroom.attempt"] ?? ""}`.trim()
            )
            .filter((name) => !STAGES.includes(name));
        assert.deepEqual(names(true).sort(), [
          "ask order.start",
          "failed order",
          "message account.credit",
          "message order.workflow.reply",
          "schedule order.workflow.wake",
          "schedule order.workflow.wake",
          "step charge 1",
          "step charge 2",
          "undo charge 1",
        ]);
        assert.deepEqual(names(false), ["ask order.history", "ask order.approved"]);
      })),
    );
  }

  it(
    "crosses a cluster's router and hosts",
    withClock(async (clock) => {
      const { telemetry, trees } = recording();
      const { server } = memoryCluster(openToAll({ actors, telemetry }).options);
      const response = server.fetch(
        new Request("http://localhost/account/a/ask/pay", {
          method: "POST",
          headers: {
            authorization: "Bearer u1",
            "content-type": "application/json",
            traceparent: TRACEPARENT,
          },
          body: JSON.stringify({ to: "b", amount: 1 }),
        }),
      );
      const done = response.then(({ status }) => status);
      await clock.tickAsync(1_000);
      assert.equal(await done, 200);
      assert.deepEqual(trees(SPAN), [PAY_ON_A_CLUSTER]);
      server.close();
      await clock.tickAsync(60_000);
    }),
  );

  it("is left out whole where the caller has not sampled it, and is not stored without telemetry", async () => {
    const sampler = new ParentBasedSampler({ root: new AlwaysOffSampler() });
    const { telemetry, spans, points } = recording({ sampler });
    await using unsampled = open(telemetry);
    await unsampled.ref("account", "a").ask("pay", { to: "b", amount: 1 });
    assert.deepEqual(await unsampled.ref("account", "b").waitFor("balance", (n) => n), [1, null]);
    assert.deepEqual([spans.length, (await points("asks")).length], [0, 3]);

    const store = memoryStore();
    await using plain = open(undefined, store);
    await plain.ref("account", "a").ask("later", 60_000);
    assert.doesNotMatch([...(await store.read("account/a")).rows.values()].join(), /span/);
  });

  it(
    "crosses the bridge to a plain system, and its middleware's tries",
    withContextManager(async () => {
      const { telemetry, tracer, trees } = recording();
      await using system = new ActorSystem({ telemetry });
      system.use(retry({ codes: ["HANDLER_ERROR"], initialDelayMs: 0 }));
      let tries = 0;
      const Cart = defineActor({
        asks: {
          async add(c) {
            await c.actorOfChild("stock", "main").ask("take");
            tracer.startSpan("own").end();
          },
        },
      });
      const take = () => assert.ok(++tries > 1);
      system.registerChild("cart", "17", new Cart());
      system.registerChild("stock", "main", new (defineActor({ asks: { take } }))());
      const { port1, port2 } = new MessageChannel();
      using _host = new ActorBridgeHost(system, new MessagePortTransport(port1));
      using client = new ActorBridgeClient(new MessagePortTransport(port2), { telemetry });
      const span = tracer.startSpan("click");
      const add = () => client.remoteRef("cart/17").ask("add");
      assert.deepEqual(await context.with(trace.setSpan(context.active(), span), add), [
        undefined,
        null,
      ]);
      const taken = { "ask stock.take": ["mailbox", "handler !HANDLER_ERROR", "handler"] };
      assert.deepEqual(trees(), [{
        click: [{ "ask cart.add": [{ "ask cart.add": ["mailbox", { handler: [taken, "own"] }] }] }],
      }]);
    }),
  );
});

describe("the option", () => {
  it("names the mistake", () => {
    assert.throws(() => new ActorSystem({ telemetry }), /telemetry must be telemetry\(\)/);
    assert.throws(() => open({}), /telemetry must be telemetry\(\)/);
    assert.throws(
      () => telemetry({ tracer: {} }),
      /tracerProvider or meterProvider, but got tracer/,
    );
    assert.throws(() => telemetry({ tracerProvider: {} }), /must be a TracerProvider/);
    assert.throws(() => telemetry({ meterProvider: {} }), /must be a MeterProvider/);
  });
});
