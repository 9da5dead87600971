import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { metrics, trace } from "@opentelemetry/api";
import { telemetry } from "../../../adapters/otel/mod.ts";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { Actor, ActorSystem, defineActor } from "../../../mod.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, startDurable } from "../../support/durable.ts";
import { eventually } from "../../support/eventually.ts";
import { recording } from "../../support/otel.ts";
import { startServer } from "../../support/server.ts";

/** By the values of these labels, with spaces between. */
const by = (points, ...labels) =>
  Object.fromEntries(points.map(([attributes, value]) => [
    labels.map((label) => attributes[label] ?? attributes[`greenroom.${label}`]).join(" "),
    value,
  ]));

describe("metrics", () => {
  it("count asks, errors by code, their time and commits, with no key as a label", async () => {
    const { telemetry, points } = recording();
    const asks = { refuse: (c) => c.fail("REFUSED") };
    const { host, store } = startDurable(counterClass([], { asks }), { telemetry });
    for (const key of ["key-1", "key-2", "key-3"]) await host.ref("c", key).ask("add");
    await host.ref("c", "key-1").ask("refuse");
    assert.deepEqual(by(await points("asks"), "actor.type", "ask"), { "c add": 3, "c refuse": 1 });
    assert.deepEqual(by(await points("errors"), "ask", "error.type"), { "refuse REFUSED": 1 });
    const { count, sum } = by(await points("ask.duration"), "ask").add;
    assert.ok(count === 3 && sum > 0);
    assert.deepEqual(await points("commits"), [[{}, store.commits.length]]);
    assert.equal((await points("commit.duration"))[0][1].count, store.commits.length);
    store.before = () => assert.fail("The disk is full.");
    await host.ref("c", "key-1").ask("add");
    store.before = undefined;
    assert.equal(by(await points("commits"), "error.type").STORAGE_ERROR, 1);
    assert.doesNotMatch(JSON.stringify(await points()), /key-/);
    await host.close();
  });

  it("get no new label from whatever a stranger sends", async () => {
    const { telemetry, points } = recording();
    class Plain extends Actor {
      ask(name) {
        return [null, { errcode: name === "real" ? "SOLD_OUT" : "UNSUPPORTED_ASK", errmsg: "" }];
      }
    }
    const site = await startServer({ actors: { c: counterClass(), plain: Plain }, telemetry });
    try {
      for (const junk of ["junk1", "junk2"]) {
        for (
          const path of [
            `${junk}/k/ask/add`,
            `c/k/ask/${junk}`,
            `plain/k/ask/${junk}`,
            `c/k/send/${junk}`,
          ]
        ) {
          await site.http("u1", path, 1);
        }
      }
      await site.http("u1", "plain/k/ask/real", 1);
      const asks = (await points("asks")).filter(([labels]) =>
        labels["greenroom.operation"] === "ask"
      );
      assert.deepEqual(by(asks, "actor.type", "ask"), {
        "_OTHER _OTHER": 2,
        "c _OTHER": 2,
        "plain _OTHER": 2,
        "plain real": 1,
      });
      assert.doesNotMatch(JSON.stringify(await points()), /junk/);
    } finally {
      await site.close();
    }
  });

  it("have at most 1,000 error codes", async () => {
    const { telemetry, points } = recording();
    await using system = new ActorSystem({ telemetry });
    const Fails = defineActor({ asks: { fail: (c, code) => c.fail(code) } });
    const ref = system.registerChild("app", "fails", new Fails());
    for (let n = 0; n < 1_005; n++) await ref.ask("fail", `CODE_${n}`);
    const codes = by(await points("errors"), "error.type");
    assert.deepEqual([Object.keys(codes).length, codes._OTHER], [1_001, 5]);
    assert.deepEqual(by(await points("actors.awake"), "actor.type"), { app: 1 });
  });

  it(
    "show awake actors, what waits in them and what is set aside, and go back to zero",
    withClock(async (clock) => {
      const { telemetry, points } = recording();
      let release;
      const asks = {
        block: () => new Promise((resolve) => release = resolve),
        poison: () => assert.fail("Poison"),
        spread: (c) => c.ref("gone", "k").tell("add"),
      };
      const actors = {
        c: counterClass([], { asks }),
        gone: counterClass([], { create: "explicit" }),
      };
      const { host, ref } = startDurable(undefined, {
        actors,
        telemetry,
        queue: { maxAttempts: 2 },
      });
      const read = async (name, ...labels) => by(await points(name), "actor.type", ...labels);
      await host.ref("c", "other").send("poison");
      await ref.ask("spread");
      ["block", "add", "add"].forEach((name) => ref.ask(name));
      await clock.tickAsync(1);
      assert.deepEqual(await read("actors.awake"), { c: 2 });
      assert.deepEqual(await read("queue.depth", "queue"), {
        "c mailbox": 2,
        "c messages": 1,
        "c tells": 1,
      });
      release();
      await clock.tickAsync(10_000);
      assert.deepEqual(await read("queue.depth", "queue"), {
        "c mailbox": 0,
        "c messages": 0,
        "c tells": 0,
      });
      assert.deepEqual([await read("set_aside"), await read("set_aside.held")], [{ c: 2 }, {
        c: 2,
      }]);
      await clock.tickAsync(120_000);
      assert.deepEqual(await read("actors.awake"), { c: 0 });
      await ref.ask("add");
      assert.deepEqual([await read("set_aside"), await read("set_aside.held")], [{ c: 2 }, {
        c: 1,
      }]);
      await host.close();
      assert.deepEqual(await read("actors.awake"), { c: 0 });
    }),
  );

  it(
    "count workflows' steps and runs, by how they have ended",
    withClock(async (clock) => {
      const { telemetry, points } = recording();
      const Flow = defineWorkflow({
        async run(w, failing) {
          await w.step("work", () => assert.ok(failing !== "step"), { maxAttempts: 2 });
          assert.ok(failing !== "run");
        },
      });
      const { host } = startDurable(Flow, { telemetry });
      for (const failing of ["step", "run", "none"]) {
        await host.ref("c", failing).ask("start", failing);
      }
      await clock.tickAsync(10_000);
      assert.deepEqual(by(await points("workflow.steps"), "error.type"), {
        "": 2,
        HANDLER_ERROR: 2,
      });
      assert.deepEqual(by(await points("workflow.runs"), "status", "error.type"), {
        "done ": 1,
        "failed HANDLER_ERROR": 2,
      });
      await host.close();
    }),
  );

  it("name a client's operations as the host does", async () => {
    const { telemetry, points } = recording();
    const site = await startServer({ actors: { c: counterClass() }, telemetry });
    try {
      const ref = site.connect("u1", { telemetry }).ref("c", "k");
      await Promise.all([ref.create(), ref.send("add"), ref.exists()]);
      const all = Object.keys(by(await points("asks"), "role", "operation", "ask")).sort();
      assert.deepEqual(
        all.filter((labels) => labels !== "host message add"),
        ["client", "host"].flatMap((
          role,
        ) => [`${role} create `, `${role} exists `, `${role} send add`]),
      );
    } finally {
      await site.close();
    }
  });

  it("count connections, and a client's asks apart from the host's", async () => {
    const { telemetry, points } = recording();
    const site = await startServer({ actors: { c: counterClass() }, telemetry });
    try {
      const clients = ["u1", "u2"].map((id) => site.connect(id, { telemetry }));
      for (const client of clients) await client.ref("c", "k").ask("add");
      assert.deepEqual(by(await points("asks"), "role"), { client: 2, host: 2 });
      assert.deepEqual(await points("connections"), [[{}, 2]]);
      await clients[0].close();
      await eventually(async () => assert.deepEqual(await points("connections"), [[{}, 1]]), 2_000);
    } finally {
      await site.close();
    }
  });

  it("reach the global providers, even those that are set after telemetry() was called", async () => {
    const { tracerProvider, meterProvider, points, trees } = recording();
    const actors = { c: counterClass() };
    await using host = durableActors({ actors, store: memoryStore(), telemetry: telemetry() });
    await host.ref("c", "k").ask("add");
    trace.setGlobalTracerProvider(tracerProvider);
    metrics.setGlobalMeterProvider(meterProvider);
    try {
      await host.ref("c", "k").ask("add");
      assert.deepEqual(by(await points("asks"), "ask"), { add: 1 });
      assert.deepEqual(by(await points("actors.awake"), "actor.type"), { c: 1 });
      assert.deepEqual(trees(), [{ "ask c.add": ["mailbox", "handler", "commit"] }]);
    } finally {
      trace.disable();
      metrics.disable();
    }
  });
});
