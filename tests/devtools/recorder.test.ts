import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { INTERNALS } from "../../core/base/internals.ts";
import { ActorDevTools } from "../../devtools/mod.ts";
import { mountDevTools } from "../../devtools/panel/mod.ts";
import { Stats } from "../../devtools/stats.ts";
import { Actor } from "../../mod.ts";
import { actorWith, captureConsole, crash, echo, hold, makeSystem } from "../support/actors.ts";
import { settled, until } from "../support/async.ts";
import { startClient, startHost } from "../support/bridge.ts";
import { counterClass, sleep, startDurable } from "../support/durable.ts";
import { Hub } from "../support/hub.ts";
import { nested } from "../support/values.ts";

function start(options, handlers) {
  const { system } = makeSystem();
  const devtools = system.devtools = new ActorDevTools(options);
  const made = [];
  const factory = () => made[made.push(actorWith({ echo, hold, crash, ...handlers })) - 1];
  const ref = system.registerChild("app", "a", factory(), { factory });
  return {
    system,
    devtools,
    ref,
    actor: made[0],
    view: (name = "app/a") => devtools[INTERNALS].all.get(name),
  };
}

const ofType = (devtools, type) => devtools.getLog().filter((event) => event.type === type);

/** What the log holds of a published value. */
function recorded(value, options) {
  const { devtools, actor } = start(options);
  actor.publish("t", value);
  return devtools.getLog().at(-1).payload;
}

describe("the recorder", () => {
  it("logs every kind of event, with asks and replies linked", async () => {
    const { system, devtools, ref, actor, view } = start();
    const heard = [];
    const stop = devtools.subscribe((event) => heard.push(event));
    actor.publish("t", 1, true);
    await ref.ask("crash", "why");
    await ref.ask("echo", 2);
    system.unregisterChild("app", "a");
    const log = devtools.getLog();
    assert.deepEqual(
      log.map(({ type }) => type).join(),
      "register,publish,ask,crash,askreply,ask,restart,askreply,unregister",
    );
    const [ask, reply] = [log[5], log[7]];
    assert.deepEqual([reply.askId, ask.askId, reply.payload, reply.result, log[3].payload], [
      ask.id,
      ask.id,
      2,
      2,
      "why",
    ]);
    assert.deepEqual([heard, view().restarts, view().life], [log.slice(1), 1, "unregistered"]);
    stop();
    system.registerChild("app", "a", new Actor());
    assert.equal(heard.length, 8);
  });

  it("can be assigned after registration, and taken away", async () => {
    const { system, devtools: first, ref, actor } = start();
    actor.publish("t", 1, true);
    const devtools = system.devtools = new ActorDevTools();
    actor.publish("t", 2, true);
    assert.deepEqual([system.devtools, devtools.getLog()[0].diff], [devtools, [{
      path: "",
      kind: "changed",
      before: 1,
      after: 2,
    }]]);
    system.devtools = undefined;
    await ref.ask("echo");
    assert.deepEqual([first.getLog().length, devtools.getLog().length], [2, 1]);
  });

  it("keeps the last events, and figures for all asks", async () => {
    const { devtools, ref, view } = start({ maxLogSize: 5 });
    for (let count = 0; count < 100; count++) {
      await ref.ask("hold", count % 4 ? 0 : Promise.reject("No"));
    }
    await ref.ask("hold", 0, { signal: AbortSignal.abort() });
    const [{ calls, errors, successRate }] = devtools.getStats();
    assert.deepEqual([devtools.getLog().length, calls, errors, successRate], [
      5,
      101,
      25,
      1 - 25 / 101,
    ]);
    devtools.clear();
    assert.deepEqual([devtools.getLog(), devtools.getStats(), view().health], [[], [], "good"]);
  });

  it("marks slow asks, counts waiting ones, and captures call sites when asked to", async () => {
    const { devtools, ref, view } = start({ slowAskThresholdMs: 5 });
    const slow = ref.ask("hold", sleep(10));
    assert.equal(view().waiting, 1);
    await slow;
    Object.assign(devtools, { captureCallSites: true, slowAskThresholdMs: 60_000 });
    await (async function checkOut() {
      await ref.ask("echo");
    })();
    const [first, second] = ofType(devtools, "askreply");
    assert.deepEqual([first.slow, first.callSite, second.slow, view().waiting], [
      true,
      undefined,
      false,
      0,
    ]);
    assert.match(second.callSite.split("\n")[0], /checkOut.*recorder.test.ts/);
  });

  it("judges health by the recent error rate", async () => {
    const { ref, view } = start();
    const seen = [];
    for (const [asktype, times] of [["echo", 20], ["nope", 2], ["nope", 8], ["echo", 20]]) {
      for (let count = 0; count < times; count++) await ref.ask(asktype);
      seen.push(view().health);
    }
    assert.deepEqual(seen, ["good", "warning", "bad", "good"]);
  });

  it("a listener that throws disturbs nothing", async () => {
    const { devtools, ref } = start();
    devtools.subscribe(() => JSON.parse("{"));
    const calls = await captureConsole(
      "error",
      async () => assert.deepEqual(await ref.ask("echo", 1), [1, null]),
    );
    assert.equal(calls.length, 2);
  });

  it("shows remote and durable actors, marked as such", async () => {
    const { devtools, view } = start();
    const hub = new Hub();
    const { actor, host: bridgeHost } = startHost(hub.transport());
    const remote = startClient(hub.transport());
    const durable = startDurable(counterClass([], { asks: { crash: (c) => c.crash() } }), {
      idleMs: 20,
    });
    remote.client.devtools = durable.host.devtools = devtools;
    actor.publish("t", "there", true);
    await Promise.all([remote.ref.waitFor("t"), remote.ref.ask("echo")]);
    await durable.ref.ask("crash");
    await durable.ref.send("add");
    await until(() => view("c/k").life === "asleep");
    const facts = (
      name,
      topic,
    ) => [
      view(name).kind,
      view(name).life,
      view(name).restarts,
      view(name).topics.get(topic).value,
    ];
    assert.deepEqual(facts("app/a (remote)", "t"), ["remote", "connected", 0, "there"]);
    assert.deepEqual(facts("c/k", "count"), ["durable", "asleep", 1, 1]);
    assert.deepEqual(devtools.getStats().map(({ actorid }) => actorid), [
      "app/a (remote)",
      "c/k",
      "c/k",
    ]);
    remote.client.close();
    bridgeHost.close();
  });

  it("mounts no panel where there is no DOM, and refuses what is no recorder", () => {
    assert.equal(mountDevTools(new ActorDevTools())(), undefined);
    assert.throws(() => mountDevTools(undefined), /devtools must be an ActorDevTools/);
  });
});

describe("who asked", () => {
  async function callersOfB(run, prepare) {
    const { system, devtools, ref } = start(undefined, {
      run: async (self) => [await run(self, b, system), null],
    });
    const b = system.registerChild("app", "b", actorWith({ echo }));
    prepare?.(ref, b);
    await ref.ask("run");
    await settled();
    return ofType(devtools, "ask").filter(({ actorid }) => actorid === "app/b").map(({ from }) =>
      from
    );
  }

  it("is known through the actor's own ref, also after an await", async () => {
    assert.deepEqual(
      await callersOfB((self) => settled().then(() => self.actorOfChild("app", "b").ask("echo"))),
      ["app/a"],
    );
  });

  it("is known through any ref before the first await, and not guessed after it", async () => {
    assert.deepEqual(
      await callersOfB((_, b) => (b.ask("echo"), b.ask("echo").then(() => b.ask("echo")))),
      ["app/a", "app/a", undefined],
    );
  });

  it("is not the publisher when a subscriber asks", async () => {
    const run = (self, b) => (self.publish("t", 1), b.ask("echo"));
    assert.deepEqual(await callersOfB(run, (a, b) => a.subscribe("t", () => b.ask("echo"))), [
      undefined,
      "app/a",
    ]);
  });

  it("is not a handler that is merely waiting when someone else asks", async () => {
    assert.deepEqual(await callersOfB(settled, (_, b) => queueMicrotask(() => b.ask("echo"))), [
      undefined,
    ]);
  });
});

describe("a recorded value", () => {
  it("is as it was at the time, and its diff sees a change in place", () => {
    const { devtools, actor } = start();
    const state = { rows: [{ n: 1 }], tags: new Map([["a", new Date(1)]]), gone: 1n };
    const before = structuredClone(state);
    actor.publish("t", state, true);
    state.rows[0].n = 2;
    state.rows.push("new");
    state.tags.get("a").setTime(2);
    delete state.gone;
    actor.publish("t", state, true);
    const [first, second] = ofType(devtools, "publish");
    assert.deepEqual(first.payload, before);
    assert.deepEqual(second.diff, [
      { path: "rows[0].n", kind: "changed", before: 1, after: 2 },
      { path: "rows[1]", kind: "added", after: "new" },
      { path: "tags.a", kind: "changed", before: new Date(1), after: new Date(2) },
      { path: "gone", kind: "removed", before: 1n },
    ]);
  });

  it("has no diff for what its preview left out", () => {
    const { devtools, actor } = start();
    for (const length of [100, 500, 100]) actor.publish("t", Array(length).fill(0), true);
    assert.deepEqual(
      ofType(devtools, "publish").slice(1).map(({ diff }) =>
        diff.filter(({ path }) => path !== "[100]")
      ),
      [[], []],
    );
  });

  it("describes what it cannot copy, and calls no getter", () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const value = {
      run() {},
      bytes: new Uint8Array(9),
      later: Promise.resolve(),
      proxy,
      error: new RangeError("Far"),
      get bad() {
        throw new Error("Called");
      },
    };
    value.self = value;
    assert.deepEqual(recorded(value), {
      run: "[Function]",
      bytes: "[Uint8Array, 9 bytes]",
      later: "[Promise]",
      proxy: "[Unreadable]",
      error: { name: "RangeError", message: "Far" },
      bad: "[Getter]",
      self: "[Circular]",
    });
  });

  it("is small however large, deep or tangled the original", () => {
    const huge = [
      "x".repeat(10_000_000),
      Array(5_000_000).fill(0),
      Object.fromEntries(Array.from({ length: 100_000 }, (_, n) => [`k${n}`, n])),
      nested(100_000),
      nested(40, (inner) => Array(100).fill(inner)),
      { ["k".repeat(1_000_000)]: 1 },
    ];
    for (const value of huge) assert.ok(JSON.stringify(recorded(value)).length < 10_000);
    assert.equal(recorded(huge[1]).at(-1), "… 4999900 more");
  });

  it("hides secrets by default: by key, by topic and by ask", async () => {
    const { devtools, ref, actor } = start(undefined, { getToken: () => ["s3cret", null] });
    await ref.ask("nope", {
      user: "u1",
      deep: [{ newPassword: "s3cret" }],
      headers: new Map([["Authorization", "s3cret"]]),
    });
    await ref.ask("getToken");
    for (const key of ["s3cret", "s3cret2"]) actor.publish("apiKey", key, true);
    const text = JSON.stringify(
      devtools.getLog(),
      (_, value) => value instanceof Map ? [...value] : value,
    );
    assert.deepEqual([text.includes("s3cret"), text.includes("u1")], [false, true]);
  });

  it("hides what redact says instead, and everything if that throws", () => {
    for (const redact of [/^iban$/g, ["iban"], (name) => name === "iban"]) {
      assert.deepEqual(recorded([{ iban: 1, token: 2 }, { iban: 3 }], { redact }), [{
        iban: "[redacted]",
        token: 2,
      }, { iban: "[redacted]" }]);
    }
    assert.equal(recorded(1, { redact: () => JSON.parse("{") }), "[redacted]");
  });
});

describe("the figures", () => {
  it("have the mean and the maximum exactly, and the 95th percentile within 5%", () => {
    const stats = new Stats();
    for (let ms = 1; ms <= 1_000; ms++) stats.add("a", "x", ms, false);
    const [{ avgMs, p95Ms, maxMs }] = stats.rows();
    assert.deepEqual([avgMs, maxMs, p95Ms >= 950 && p95Ms <= 950 * 1.05], [500.5, 1_000, true]);
  });

  it("stay bounded, and lose no call, however many actors there are", async () => {
    const { system, devtools } = start();
    for (let n = 0; n < 6_000; n++) {
      await system.registerChild("many", `${n}`, new Actor()).ask("x");
    }
    const rows = devtools.getStats();
    assert.deepEqual([
      rows.length,
      rows.reduce((sum, { calls }) => sum + calls, 0),
      devtools[INTERNALS].all.size,
    ], [5_001, 6_000, 2_000]);
  });
});
