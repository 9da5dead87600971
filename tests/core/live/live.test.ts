import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { z } from "zod";
import { collection } from "../../../core/collection/mod.ts";
import { live, observe } from "../../../core/live/mod.ts";
import { dedupe, rateLimit } from "../../../core/middleware/mod.ts";
import { ActorTestHarness, MockActorRef } from "../../../core/testing/mod.ts";
import { liveTopic } from "../../../core/topics/live_topic.ts";
import { validated } from "../../../core/validation/mod.ts";
import { ActorDevTools } from "../../../devtools/mod.ts";
import { Actor, ActorSystem, atomic, defineActor, event } from "../../../mod.ts";
import { liveContract } from "../../contracts/live.js";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { sleep, startDurable } from "../../support/durable.ts";
import { LIVE_ACTORS, results } from "../../support/live.ts";

const never = () => new Promise(() => {});
const callerOf = (id) => ({ id, type: "client" });

function classWith(asks, more) {
  return defineActor({
    state: () => ({ n: 0, items: [] }),
    data: { rows: collection() },
    events: { said: event() },
    ...more,
    asks: { set: (c, patch) => c.set(patch), n: live((c) => c.state.n), ...asks },
  });
}

function inSystem(asks, more) {
  const system = new ActorSystem({ onError() {} });
  const Class = classWith(asks, more);
  const ref = system.registerChild("app", "a", new Class(), { factory: () => new Class() });
  return { system, Class, ref };
}

/** A test on a fake clock, with a durable actor. */
function durable(title, asks, body, options, more) {
  it(
    title,
    withClock(async (clock) => {
      const started = startDurable(classWith(asks, more), options);
      const as = (id) => started.host.ref("c", "k", { caller: callerOf(id) });
      try {
        await body({ ...started, as, clock });
      } finally {
        const closing = started.host.close();
        await clock.tickAsync(20_000);
        await closing;
      }
    }),
  );
}

describe("a live ask in a plain system", () => {
  for (const [title, test] of Object.entries(liveContract(observe))) {
    it(title, () => test(new ActorSystem().registerChild("app", "a", new LIVE_ACTORS.room())));
  }

  it("skips the line, and a burst of changes runs it once", async () => {
    let runs = 0;
    const { ref } = inSystem({ never, get: live((c) => (runs++, c.state.n)) });
    const seen = results(ref, "get");
    await settled();
    await Promise.all([1, 2, 3].map((n) => ref.ask("set", { n })));
    assert.deepEqual([seen, runs], [[0, 3], 2]);
    ref.ask("never");
    assert.deepEqual(await ref.ask("n"), [3, null]);
  });

  it("follows keys that are added, and values that are changed in place and set", async () => {
    const { ref } = inSystem({
      push: (c) => (c.state.items.push(1), c.set({ items: c.state.items })),
      all: live((c) => c.state),
      extra: live((c) => "extra" in c.state),
    });
    const [all, extra] = [results(ref, "all"), results(ref, "extra")];
    await settled();
    await ref.ask("push");
    await ref.ask("set", { extra: 1 });
    assert.deepEqual(all, [{ n: 0, items: [] }, { n: 0, items: [1] }, {
      n: 0,
      items: [1],
      extra: 1,
    }]);
    assert.deepEqual(extra, [false, true]);
    assert.equal(all[1].items, all[2].items);
  });

  it("waits for its actor, and goes on through a swap, a restart and the end", async () => {
    const { system, Class } = inSystem({ crash: (c) => c.crash() });
    const ref = system.actorOfChild("app", "b");
    const seen = results(ref, "n");
    system.registerChild("app", "b", new Actor());
    await settled();
    system.replaceChild("app", "b", new Class(), { factory: () => new Class() });
    await ref.ask("set", { n: 1 });
    system.replaceChild("app", "b", new Class());
    await ref.ask("set", { n: 2 });
    await ref.ask("crash");
    await ref.ask("set", { items: [] });
    await system.close();
    assert.deepEqual(seen.filter((one) => one !== 0), ["UNSUPPORTED_ASK", 1, 2, "ACTOR_STOPPED"]);
    assert.equal(seen.at(-2), 0);
  });

  it("an observer that throws at the end disturbs no other", async () => {
    const errors = [];
    const system = new ActorSystem({ onError: (error) => errors.push(error.name) });
    const ref = system.registerChild("app", "a", new (classWith())());
    observe(ref, "n", undefined, ([n]) => n.toFixed());
    const seen = results(ref, "n");
    await settled();
    await system.close();
    assert.deepEqual([seen, errors], [[0, "ACTOR_STOPPED"], ["TypeError"]]);
  });

  it("is in a snapshot while it is observed, and never becomes state", async () => {
    const { system, ref } = inSystem();
    const stop = observe(ref, "n", undefined, () => {});
    await ref.ask("set", { n: 4 });
    const snapshot = system.snapshot();
    assert.deepEqual(snapshot["app/a"][liveTopic("n")], { data: 4 });
    stop();
    assert.deepEqual(system.snapshot(), { "app/a": { n: 4, items: [] } });
    const other = inSystem({ keys: (c) => Object.keys(c.state) });
    other.system.hydrate(snapshot);
    assert.deepEqual(await other.ref.ask("keys"), [["n", "items"], null]);
  });

  it("nests with validated either way, and refuses to with atomic", async () => {
    const { ref } = inSystem({
      outer: validated(z.number(), live((c, by) => c.state.n + by)),
      inner: live(validated(z.number(), (c, by) => c.state.n + by)),
      calls: live((c) => atomic(() => 1)(c)),
    });
    const seen = [["outer", 1], ["inner", 2], ["outer", "x"], ["inner", "x"]]
      .map((args) => results(ref, ...args));
    await ref.ask("set", { n: 10 });
    assert.deepEqual(seen.map((all) => all.at(-1)), [
      11,
      12,
      "VALIDATION_ERROR",
      "VALIDATION_ERROR",
    ]);
    assert.throws(() => live(validated(z.any(), atomic(() => {}))), /but got an atomic one/);
    assert.throws(() => atomic(validated(z.any(), live(() => {}))), /but got a live one/);
    assert.match((await ref.ask("calls"))[1].errmsg, /but got a live one/);
  });

  it("is observed as a harness's caller, under the actor's rule", async () => {
    const Class = classWith({ me: live((c) => c.caller?.id) }, {
      authorize: (c, { name }) => name !== "me" || c.state.n === 0,
    });
    const harness = new ActorTestHarness(new Class(), { caller: callerOf("ann") });
    const mine = results(harness.ref, "me");
    const nobodys = results(harness.system.actorOfChild("test", "actor"), "me");
    await settled();
    for (const n of [1, 0]) await harness.ask("set", { n });
    assert.deepEqual([mine, nobodys], [["ann", "FORBIDDEN", "ann"], [undefined]]);
  });

  it("a mock's observers get each answer that is set", async () => {
    const mock = new MockActorRef();
    const seen = results(mock, "find", { q: 1 });
    mock.mockAsk("find", ({ q }) => [q + 1, null]).mockAsk("other", [0, null]);
    mock.mockAsk("find", () => Promise.resolve([9, null]));
    await settled();
    assert.deepEqual(seen, ["UNSUPPORTED_ASK", 2, 9]);
  });

  it("DevTools shows it by name and payload, with secrets hidden in both", async () => {
    const { system, ref } = inSystem({ find: live(() => 1), token: live(() => "fern") });
    const devtools = system.devtools = new ActorDevTools();
    results(ref, "find", { password: "fern", q: 1 });
    results(ref, "token");
    await settled();
    const [find, token] = devtools.getLog();
    assert.match(find.topic, /^find\(\{"password":.*"q":1\}\)$/);
    assert.deepEqual([find.payload, token.topic], [{ data: 1 }, "token()"]);
    assert.doesNotMatch(JSON.stringify(devtools.getLog()), /fern/);
  });
});

describe("a live ask of a durable actor", () => {
  const WRITES = {
    publish: (c) => c.publish("said"),
    crash: (c) => c.crash(),
    every: (c) => c.schedule.every(1, "set"),
    cancel: (c) => c.schedule.cancel("1"),
    tell: (c) => c.ref("c", "other").tell("set", {}),
    send: (c) => c.self.send("set", {}),
    destroy: (c) => c.ref("c", "other").destroy(),
    self: (c) => c.self.ask("set", {}),
    clear: (c) => c.data.rows.clear(),
    state: (c) => c.connection.state = 1,
    direct: (c) => c.connections[0].publish("said"),
    close: (c) => c.connection.close(),
  };
  durable("every kind of write throws", { write: live((c, how) => WRITES[how](c)) }, async (t) => {
    const ref = t.as("ann");
    ref.subscribe("n", () => {});
    for (const how in WRITES) assert.match((await ref.ask("write", how))[1].errmsg, /only reads/);
  });

  durable("nothing is shown before its commit, nor of one that fails", {}, async (t) => {
    const seen = results(t.as("ann"), "n");
    await settled();
    let fail;
    t.store.before = () => new Promise((_, reject) => fail = reject);
    const reply = t.ref.ask("set", { n: 1 });
    const late = results(t.as("bob"), "n");
    await settled();
    t.store.before = undefined;
    fail(new Error("The disk is full."));
    assert.equal((await reply)[1].errcode, "STORAGE_ERROR");
    await t.clock.tickAsync(5_000);
    assert.deepEqual([seen, late], [[0], [0]]);
  });

  durable("it goes on by itself after a crash", {
    async boom(c) {
      c.set({ n: 1 });
      await c.flush();
      c.crash();
    },
  }, async (t) => {
    const seen = results(t.as("ann"), "n");
    await settled();
    await t.ref.ask("boom");
    await t.clock.tickAsync(5_000);
    assert.deepEqual(seen, [0, 1]);
  });

  durable("one that hangs holds up its own caller once, and nobody else", {
    hangs: live((c) => c.state.n === 1 ? never() : c.state.n),
  }, async (t) => {
    const [ann, bob] = [t.as("ann"), t.as("bob")];
    const seen = results(ann, "hangs");
    results(bob, "n");
    await settled();
    const order = [];
    ann.ask("set", { n: 1 }).then(() => order.push("set"));
    await settled();
    ann.ask("n").then(() => order.push("read"));
    assert.deepEqual(await stateOf(bob.ask("set", { items: [1] })), [undefined, null]);
    await t.clock.tickAsync(1_999);
    assert.deepEqual(order, []);
    await t.clock.tickAsync(1);
    assert.deepEqual(order, ["set", "read"]);
    assert.deepEqual(await stateOf(ann.ask("set", { items: [2] })), [undefined, null]);
    await t.clock.tickAsync(8_000);
    await ann.ask("set", { n: 2 });
    assert.deepEqual(seen, [0, "TIMEOUT", 2]);
  });

  const twoReads = (ms) =>
    live(async (c) => {
      const before = await c.data.rows.count();
      await sleep(ms);
      return [before, await c.data.rows.count()];
    });
  const busy = { add: (c) => c.data.rows.append(1), quick: twoReads(50), slow: twoReads(400) };
  durable("a run that a write overtakes is not shown", busy, async (t) => {
    const seen = results(t.as("ann"), "quick");
    await t.clock.tickAsync(20);
    await t.ref.ask("add");
    await t.clock.tickAsync(200);
    assert.deepEqual(seen, [[1, 1]]);
  });

  durable("one that is always overtaken takes the turn, or fails and goes on", busy, async (t) => {
    const stream = setInterval(() => t.ref.ask("add"), 10);
    const ann = t.as("ann");
    const stop = observe(ann, "quick", undefined, ([data]) => quick.push(data));
    const quick = [];
    await t.clock.tickAsync(1_000);
    stop();
    const slow = results(ann, "slow");
    await t.clock.tickAsync(3_000);
    clearInterval(stream);
    assert.ok(quick.length > 3 && quick.every(([one, other]) => one === other));
    assert.deepEqual(slow, ["CONFLICT"]);
    await t.clock.tickAsync(2_000);
    assert.deepEqual(slow.at(-1), [400, 400]);
  });

  durable("state that is changed in place during a run does not tear it", {
    push: (c) => (c.state.items.push(1), c.set({ items: c.state.items, n: c.state.n + 1 })),
    both: live(async (c) => {
      const { items, n } = c.state;
      await sleep(400);
      return items.length - n;
    }),
  }, async (t) => {
    const seen = results(t.as("ann"), "both");
    const stream = setInterval(() => t.ref.ask("push"), 20);
    await t.clock.tickAsync(2_000);
    clearInterval(stream);
    assert.deepEqual(seen, [0]);
  });

  durable("callers with the same id and other claims share no result", {
    role: live((c) => c.caller.role),
    connection: live((c) => c.connection.id),
  }, async (t) => {
    const refs = ["admin", "guest", "guest"].map((role) =>
      t.host.ref("c", "k", { caller: { ...callerOf("ann"), role } })
    );
    const [roles, ids] = ["role", "connection"].map((name) =>
      refs.map((ref) => results(ref, name))
    );
    await settled();
    assert.deepEqual([roles.flat(), new Set(ids.flat()).size], [["admin", "guest", "guest"], 3]);
  });

  durable(
    "what is refused stores nothing",
    {},
    async (t) => {
      const seen = [results(t.as("eve"), "n"), results(t.as("ann"), "set"), results(t.ref, "set")];
      await settled();
      assert.deepEqual(seen.flat(), ["FORBIDDEN", "UNSUPPORTED_ASK", "UNSUPPORTED_ASK"]);
      assert.deepEqual(await t.store.rows("c/k"), {});
    },
    {},
    { authorize: (_, { caller }) => caller.id === "ann" },
  );

  durable(
    "an observation creates the actor with its ref's input",
    {},
    async (t) => {
      const seen = results(t.host.ref("c", "k", { input: 7, caller: callerOf("ann") }), "n");
      await settled();
      assert.deepEqual(seen, [7]);
    },
    {},
    { state: (n) => ({ n }) },
  );

  durable(
    "an actor that cannot start gives an error",
    {},
    async (t) => {
      const seen = results(t.ref, "n");
      await settled();
      assert.deepEqual(seen, ["ACTOR_FAILED"]);
    },
    {},
    { init: () => Promise.reject({ unstorable() {} }) },
  );

  durable(
    "it waits for init, however long that takes",
    {},
    async (t) => {
      const seen = results(t.ref, "n");
      await t.clock.tickAsync(15_000);
      assert.deepEqual(seen, [0]);
    },
    {},
    { init: () => sleep(12_000) },
  );

  durable("a state key cannot pass for a result", {}, async (t) => {
    const seen = [results(t.as("ann"), "n"), results(t.ref, "n")];
    await settled();
    await t.ref.ask("set", { [liveTopic("n")]: { data: "forged" } });
    assert.deepEqual(seen, [[0], [0]]);
  });

  let runs = 0;
  const shared = { get: live((c, by = 0) => (runs++, { n: c.state.n + by, secret: 1 })) };
  const banned = new Set(["eve"]);
  const auth = ({ caller }, next) => async (name, payload) => {
    if (banned.has(caller?.id)) return [null, { errcode: "BANNED" }];
    const result = await next(name, name === "get" ? 10 : payload);
    if (caller?.id === "bob") delete result[0].secret;
    return result;
  };
  durable("middleware runs for each observer, around a shared run", shared, async (t) => {
    const [bob, ann, eve] = ["bob", "ann", "eve"].map((id) => results(t.as(id), "get"));
    await settled();
    assert.deepEqual([ann, bob, eve, runs], [[{ n: 10, secret: 1 }], [{ n: 10 }], ["BANNED"], 1]);
    banned.add("bob").delete("eve");
    await t.ref.ask("set", { n: 1 });
    await settled();
    assert.deepEqual([bob.at(-1), eve.at(-1), runs], ["BANNED", { n: 11, secret: 1 }, 2]);
  }, { middleware: [auth] });

  durable(
    "rateLimit counts an observation once, and one that it refuses comes later",
    {},
    async (t) => {
      const ann = t.as("ann");
      const [first, second] = [results(ann, "n", 1), results(ann, "n", 2)];
      await settled();
      for (const n of [1, 2]) await t.ref.ask("set", { n }).then(settled);
      await t.clock.tickAsync(1_000);
      assert.deepEqual([first, second.at(0), second.at(-1)], [[0, 1, 2], "RATE_LIMITED", 2]);
    },
    { middleware: [dedupe(), rateLimit({ limit: 1, asks: ["n"] })] },
  );
});

describe("an observer that changes its result", () => {
  it("disturbs no other, nor its own later results", async () => {
    const { ref } = inSystem({ items: live((c) => c.state.items) });
    const [rude, polite] = [[], []];
    observe(ref, "items", undefined, ([items]) => {
      rude.push(structuredClone(items));
      for (const item of items.reverse()) (item.text += "!", item.tags.add("x"), item.by.clear());
    });
    observe(ref, "items", undefined, ([items]) => polite.push(items));
    const item = (text) => ({ text, tags: new Set([text]), by: new Map([[1, [text]]]) });
    const steps = [["a"], ["a", "b"], ["a", "b", "c"]].map((texts) => texts.map(item));
    for (const items of steps) await ref.ask("set", { items });
    assert.deepEqual([rude.slice(-3), polite.slice(-3)], [steps, steps]);
    assert.equal(polite.at(-1)[0], polite.at(-2)[0]);
  });

  const bytes = () => Uint8Array.of(1, 2);
  const kinds = {
    "a date": [() => new Date(5), (date) => date.setTime(9)],
    "bytes": [bytes, (bytes) => bytes.fill(9)],
    "floats": [() => Float64Array.of(NaN, -0), (floats) => floats.fill(9)],
    "a buffer": [() => bytes().buffer, (buffer) => new Uint8Array(buffer).fill(9)],
    "a data view": [() => new DataView(bytes().buffer), (view) => view.setUint8(0, 9)],
    "bytes that it transfers": [bytes, ({ buffer }) => structuredClone(0, { transfer: [buffer] })],
    "a URL": [() => new URL("https://example.com/"), (url) => url.pathname = "/9"],
    "an error": [() => new Error("No", { cause: [1] }), (error) => error.cause.push(9)],
    "a pattern": [() => /a/g, (pattern) => pattern.test("a")],
  };
  for (const [name, [make, change]] of Object.entries(kinds)) {
    it(`disturbs no other through ${name}`, async () => {
      const { ref } = inSystem({ all: live((c) => c.state) });
      await ref.ask("set", { value: make() });
      observe(ref, "all", undefined, ([{ value }]) => void change(value));
      const polite = results(ref, "all");
      await settled();
      await ref.ask("set", { n: 1 });
      assert.deepEqual([polite.length, polite[1].value], [2, make()]);
      assert.equal(polite[1].value, polite[0].value);
    });
  }

  it("gets dates and bytes anew once it has changed or transferred them", async () => {
    const { ref } = inSystem({ all: live((c) => c.state) });
    const seen = [];
    await ref.ask("set", { date: new Date(5), bytes: bytes() });
    observe(ref, "all", undefined, ([{ date, bytes }]) => {
      seen.push([+date, ...bytes]);
      date.setTime(9);
      structuredClone(0, { transfer: [bytes.buffer] });
    });
    await settled();
    await ref.ask("set", { n: 1 });
    assert.deepEqual(seen, [[5, 1, 2], [5, 1, 2]]);
  });
});

describe("a page that a caller has asked for wrongly", () => {
  it("is a bad request, also by a cursor from before its index changed", async () => {
    const start = (version, store) =>
      startDurable(
        classWith({
          add: (c, text) => c.data.rows.append(text),
          page: live((c, options) => c.data.rows.list({ index: "text", limit: 1, ...options })),
        }, { data: { rows: collection({ indexes: { text: { key: (text) => text, version } } }) } }),
        { store },
      );
    const first = start(1);
    for (const text of "ab") await first.ref.ask("add", text);
    const [{ cursor }] = await first.ref.ask("page");
    assert.equal((await first.ref.ask("page", { cursor }))[0].items[0].value, "b");
    await first.host.close();
    const { ref, host, errors } = start(2, first.store);
    for (const options of [{ cursor }, { cursor: "" }, { limit: 5_000 }]) {
      assert.equal((await ref.ask("page", options))[1].errcode, "BAD_REQUEST");
    }
    assert.deepEqual(errors, []);
    await host.close();
  });
});
