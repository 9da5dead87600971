import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { durableId, parseDurableId } from "../../../core/durable/key.ts";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { Actor, defineActor } from "../../../mod.ts";
import { refContract } from "../../contracts/ref.ts";
import { Subject } from "../../contracts/subject.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, sleep, spyStore, startDurable } from "../../support/durable.ts";
import { runProgram } from "../../support/programs.ts";

refContract("durable", () => {
  const { host, ref } = startDurable(Subject, { pendingTimeoutMs: 1 });
  return { ref, close: host.close };
});

const test = (title, body) => it(title, withClock(body));

describe("a durable actor", () => {
  test("is created on first use with its input, which it keeps", async () => {
    const Class = counterClass([], { asks: { who: (c) => [c.key, c.input] } });
    const { host, store } = startDurable(Class);
    assert.deepEqual(await host.ref("c", ["a", "b"], { input: 5 }).ask("add"), [6, null]);
    assert.deepEqual(await host.ref("c", "by subscription", { input: 7 }).waitFor("double"), [
      14,
      null,
    ]);
    await host.close();
    const again = startDurable(Class, { store }).host.ref("c", ["a", "b"], { input: 99 });
    assert.deepEqual([await again.ask("who"), again.peek("count")], [[[["a", "b"], 5], null], 6]);
  });

  test("stores and shows an object that is changed in place and set again", async () => {
    const Class = counterClass([], {
      state: () => ({ list: [] }),
      asks: { push: (c, items) => (c.state.list.push(...items), c.set({ list: c.state.list })) },
    });
    const { ref, store } = startDurable(Class);
    const lists = record(ref, "list");
    for (const items of [[1], [], [2]]) await ref.ask("push", items);
    assert.deepEqual(lists, [[], [1], [1, 2]]);
    assert.deepEqual(await startDurable(Class, { store }).ref.waitFor("list"), [[1, 2], null]);
  });

  test("gives a subscriber its value once a store that could not be read is back", async (clock) => {
    const store = spyStore();
    const { read } = store;
    store.read = () => Promise.reject("Offline");
    const { ref, errors } = startDurable(counterClass(), { store });
    const counts = record(ref, "count");
    await clock.tickAsync(12_000);
    store.read = read;
    await clock.tickAsync(5_000);
    assert.deepEqual([counts, errors.length], [[0], 3]);
  });

  test("shows subscribers a commit that was reported as failed but went through", async (clock) => {
    const { ref, store } = startDurable(counterClass());
    const counts = record(ref, "count");
    await ref.ask("get");
    const { commit } = store;
    store.commit = (...args) => commit(...args).then(() => Promise.reject("Timed out"));
    assert.equal(await codeOf(ref.ask("add")), "STORAGE_ERROR");
    store.commit = commit;
    await clock.tickAsync(5_000);
    assert.deepEqual(counts, [0, 1]);
  });

  test("sleeps when idle and wakes with its state; subscribers do not notice", async (clock) => {
    const log = [];
    const { ref, store } = startDurable(
      counterClass(log, { state: () => ({ count: 0, list: [{}] }) }),
      { idleMs: 1_000 },
    );
    const [counts, lists] = [record(ref, "count"), record(ref, "list")];
    await ref.ask("add");
    await clock.tickAsync(900);
    await ref.ask("get");
    await clock.tickAsync(900);
    assert.deepEqual(log, ["init"]);
    await clock.tickAsync(100);
    const commits = store.commits.length;
    assert.deepEqual([log, record(ref, "double"), clock.countTimers()], [
      ["init", "destroy"],
      [2],
      0,
    ]);
    await ref.ask("add");
    assert.deepEqual([log.length, counts, lists.length, store.commits.length], [
      3,
      [0, 1, 2],
      1,
      commits + 1,
    ]);
  });

  test("does not sleep in the middle of an ask", async (clock) => {
    const log = [];
    const reply = startDurable(counterClass(log, { asks: { slow: () => sleep(5_000) } }), {
      idleMs: 100,
    }).ref.ask("slow");
    await clock.tickAsync(5_000);
    assert.deepEqual([await reply, log], [[undefined, null], ["init"]]);
  });

  test("writes only the topics that changed, and nothing for an ask that changes nothing", async () => {
    const { ref, store } = startDurable(counterClass());
    await ref.ask("get");
    await ref.ask("add");
    await Promise.all([ref.ask("get"), ref.ask("set", { count: 1 }), ref.ask("nonsense")]);
    assert.deepEqual(store.commits, [["meta", 'topic:"count"', 'topic:"note"'], ['topic:"count"']]);
  });

  test("shows no reply or publish before the commit, while the next batch fills", async () => {
    const { host, ref, store } = startDurable(counterClass());
    const [counts, events] = [record(ref, "count"), record(ref, "added")];
    await Promise.all([ref.ask("get"), host.ref("c", "other").ask("get")]);
    const gate = Promise.withResolvers();
    store.before = () => gate.promise;
    store.commits.length = 0;
    const first = ref.ask("add");
    await settled();
    const reader = ref.ask("get");
    const rest = Array.from(
      { length: 50 },
      (_, n) => host.ref("c", n % 2 ? "k" : "other").ask("add"),
    );
    assert.deepEqual([
      await stateOf(first),
      await stateOf(reader),
      counts,
      events,
      ref.peek("count"),
    ], ["pending", "pending", [0], [], 0]);
    gate.resolve();
    await Promise.all(rest);
    assert.deepEqual([await reader, store.commits.length, counts.length, events.length], [
      [1, null],
      2,
      27,
      26,
    ]);
  });

  test("gives out copies, which later changes in place do not reach", async () => {
    class List extends Actor {
      items = [];
      ask(_, item) {
        this.items.push(item);
        this.publish("items", this.items, true);
        return [this.items, null];
      }
    }
    const { ref } = startDurable(List);
    const seen = record(ref, "items");
    const item = { n: 1 };
    const first = ref.ask("push", item);
    item.n = 2;
    await first;
    await ref.ask("push", item);
    assert.deepEqual([await first, seen], [[[{ n: 1 }], null], [[{ n: 1 }], [{ n: 1 }, { n: 2 }]]]);
  });

  test("refuses a value that cannot be stored, and stays as it was", async () => {
    const asks = { bad: (c) => c.set({ count: 9, note: [() => {}] }), result: () => new WeakMap() };
    const { ref } = startDurable(counterClass([], { asks }));
    const [, { errcode, errmsg }] = await ref.ask("bad");
    assert.deepEqual([errcode, errmsg], [
      "NOT_SERIALIZABLE",
      "Cannot encode note[0]: it is a function.",
    ]);
    for (const reply of [ref.ask("result"), ref.ask("get", Symbol()), ref.send("get", Symbol())]) {
      assert.equal(await codeOf(reply), "NOT_SERIALIZABLE");
    }
    assert.deepEqual([await ref.ask("get"), ref.peek("double")], [[0, null], 0]);
  });

  test("as a class, has its values before init(), and its key and flush in this.durable", async () => {
    const seen = [];
    class Tally extends Actor {
      init() {
        seen.push([this.durable.key, this.getstore("n")]);
      }
      async ask() {
        this.publish("n", (this.getstore("n") ?? 0) + 1, true);
        await this.durable.flush();
        return [store.commits.length, null];
      }
    }
    const { host, store, ref } = startDurable(Tally);
    assert.deepEqual(await ref.ask("add"), [1, null]);
    await host.close();
    await startDurable(Tally, { store }).ref.ask("add");
    const plain = makeSystem().system.registerChild("app", "a/b", new Tally());
    assert.deepEqual([await codeOf(plain.ask("add")), seen], [undefined, [["k", undefined], [
      "k",
      1,
    ], ["a/b", undefined]]]);
    assert.throws(() => new Tally().durable, /from init\(\) on/);
  });

  test("asks another by type and key, with middleware and deadlock detection", async () => {
    const seen = [];
    const middleware = [
      (ctx, next) => (asktype, payload) => (seen.push(ctx.actorid), next(asktype, payload)),
    ];
    const relay = (c, [key, ...rest]) => key ? c.actorOfChild("c", key).ask("relay", rest) : c.key;
    const { ref } = startDurable(counterClass([], { asks: { relay } }), { middleware });
    assert.deepEqual([await ref.ask("relay", ["other"]), seen], [[["other", null], null], [
      "c/k",
      "c/other",
    ]]);
    const [[[, error]]] = await ref.ask("relay", ["other", "k"]);
    assert.equal(error.errmsg, "Deadlock: c/k -> c/other -> c/k.");
  });

  test("is removed by destroy(), and begins anew on its next use", async () => {
    const log = [];
    const { host, ref, store } = startDurable(counterClass(log));
    const counts = record(ref, "count");
    ref.ask("add");
    ref.ask("schedule", ["after", 1_000, "add"]);
    ref.send("nonsense");
    assert.deepEqual(await ref.destroy(), [undefined, null]);
    assert.deepEqual([await store.read("c/k"), counts, log], [
      { rows: new Map(), wakeAt: undefined },
      [0, 1, 0],
      ["init", "destroy"],
    ]);
    assert.deepEqual(await host.ref("c", "k", { input: 10 }).ask("add"), [11, null]);
  });
});

describe("keys", () => {
  it("never collide, and come back as they were", () => {
    const text = fc.oneof(
      fc.string({ unit: fc.constantFrom("a", '"', "[", "]", ",", "/", "%", "\\", "\0", "\ud800") }),
      fc.constant('["a"]'),
    );
    fc.assert(
      fc.property(fc.constantFrom("c", "c/", "%"), fc.oneof(text, fc.array(text)), (type, key) => {
        const id = durableId(type, key);
        assert.deepEqual(parseDurableId(id), { type, key });
        assert.ok(id.isWellFormed() && !id.includes("\0"));
      }),
      { seed: 9, numRuns: 2_000 },
    );
    for (const alias of ['c/"a"', 'c/[ "a"]', "c/[1]", "%63/a", "c/"]) {
      assert.equal(parseDurableId(alias), undefined);
    }
  });
});

describe("a durable host", () => {
  test("refuses what makes no sense at set-up", () => {
    const { host } = startDurable(counterClass());
    assert.throws(() => host.ref("toString", "k"), /type must be one of c/);
    assert.throws(() => host.ref("c", 5), /key must be a string or an array of strings/);
    assert.throws(
      () => host.ref("c", "k", { input: { fetch() {} } }),
      /input.fetch: it is a function/,
    );
    assert.throws(
      () => durableActors({ actors: { c: {} }, store: memoryStore() }),
      /actors.c must be an Actor class/,
    );
    assert.throws(() => durableActors({ actors: {} }), /store must be an ActorStore/);
  });

  test("close() lets running asks finish, settles the rest, and leaves no timer", async (clock) => {
    const asks = { slow: (c, ms) => sleep(ms).then(() => c.set({ count: ms })) };
    const { host, ref, store } = startDurable(counterClass([], { asks }));
    const waits = [
      ref.ask("slow", 500),
      ref.ask("slow", 60_000),
      ref.ask("get"),
      ref.waitFor("never"),
    ];
    const closing = host.close();
    await clock.tickAsync(60_500);
    await closing;
    const codes = await Promise.all([...waits, ref.ask("get")].map(codeOf));
    assert.deepEqual(codes, [
      undefined,
      "INTERRUPTED",
      "ACTOR_STOPPED",
      "ACTOR_STOPPED",
      "ACTOR_STOPPED",
    ]);
    assert.deepEqual([(await store.rows("c/k"))['topic:"count"'], clock.countTimers()], ["500", 0]);
  });

  it("lets a script exit, though it has stored work and was never closed", async () => {
    assert.deepEqual(await runProgram("durable_exits"), [1, null]);
  });
});

describe("failure", () => {
  test("a failed commit acknowledges nothing, and the actor is reloaded", async () => {
    const { ref, store, errors } = startDurable(counterClass());
    const counts = record(ref, "count");
    await ref.ask("add");
    const gate = Promise.withResolvers();
    store.before = () => gate.promise.then(() => Promise.reject(new Error("Disk full")));
    const doomed = [ref.ask("add"), ref.ask("get")];
    await settled();
    doomed.push(ref.ask("add"), ref.send("add"));
    store.before = undefined;
    gate.resolve();
    for (const reply of doomed) {
      assert.equal((await reply)[1].errmsg, "The store failed: Disk full");
    }
    assert.deepEqual([await ref.ask("add"), counts, errors.length], [[2, null], [0, 1, 2], 1]);
  });

  test("flush() rejects if the commit fails, so what follows it does not run", async () => {
    let charged = false;
    const pay = (c) => c.flush().then(() => charged = true);
    const { ref, store } = startDurable(counterClass([], { asks: { pay } }));
    store.before = () => Promise.reject("Disk full");
    assert.deepEqual([await codeOf(ref.ask("pay")), charged], ["STORAGE_ERROR", false]);
  });

  test("an actor whose creation failed to commit is created with the same input", async (clock) => {
    const { host, store } = startDurable(counterClass([], { asks: { slow: () => sleep(10) } }));
    store.before = () => (store.before = undefined, Promise.reject("Once"));
    const ref = host.ref("c", "k", { input: 5 });
    const replies = [ref.ask("slow"), ref.ask("add")];
    await clock.tickAsync(10);
    assert.deepEqual([await codeOf(replies[0]), await replies[1]], ["STORAGE_ERROR", [6, null]]);
  });

  test("a store that cannot be read fails the ask, and is tried again for the next", async () => {
    const store = spyStore();
    const { read } = store;
    store.read = () => (store.read = read, Promise.reject("Offline"));
    const { ref } = startDurable(counterClass(), { store });
    assert.deepEqual([await codeOf(ref.ask("add")), await ref.ask("add")], ["STORAGE_ERROR", [
      1,
      null,
    ]]);
  });

  test("a malformed record of a caller stops the actor, and is left as it is", async () => {
    for (
      const text of ['{"at":1,"asks":{}}', '{"confirmed":1,"asks":{}}', '{"at":1,"confirmed":1}']
    ) {
      const { host, ref, store } = startDurable(counterClass());
      await ref.ask("add");
      await host.close();
      await store.commit(await store.claim(), [{
        actor: "c/k",
        rows: new Map([['caller:"u"', text]]),
      }]);
      const before = await store.rows("c/k");
      const [, error] = await startDurable(counterClass(), { store }).ref.ask("add");
      assert.match(error.errmsg, /cannot start.*caller u is malformed/);
      assert.deepEqual(await store.rows("c/k"), before);
    }
  });

  test("a host that has been replaced cannot write", async () => {
    const old = startDurable(counterClass());
    await old.ref.ask("add");
    const { ref } = startDurable(counterClass(), { store: old.store });
    await ref.ask("add");
    for (const _ of [1, 2]) {
      assert.match((await old.ref.ask("add", 100))[1].errmsg, /another host has taken it over/);
    }
    assert.deepEqual([await ref.ask("add"), old.errors[0].source], [[3, null], "durable"]);
  });

  test("a crash restarts from the last commit, and spares the asks around it", async () => {
    const asks = {
      spoil: (c) => (c.set({ count: 999 }), c.crash("why")),
      crash: (c) => (c.crash("why"), "own reply"),
    };
    const { ref, errors } = startDurable(counterClass([], { asks }));
    const counts = record(ref, "count");
    await ref.ask("get");
    const replies = await Promise.all(
      ["add", "add", "spoil", "add", "crash", "add"].map((name) => ref.ask(name)),
    );
    assert.deepEqual(replies.map(([data, error]) => data ?? error.errcode), [
      1,
      2,
      "INTERRUPTED",
      3,
      "own reply",
      4,
    ]);
    assert.deepEqual([counts, errors.map(({ source }) => source)], [[0, 1, 2, 3, 4], [
      "crash",
      "crash",
    ]]);
  });

  test("a handler that outlives a crash is not acknowledged for a change that was dropped", async (clock) => {
    const asks = {
      late: (c) => sleep(10).then(() => c.set({ count: 7 })),
      crash: (c) => c.crash(),
    };
    const { ref } = startDurable(counterClass([], { asks, concurrent: ["crash"] }));
    const late = ref.ask("late");
    await ref.ask("crash");
    await clock.tickAsync(10);
    assert.deepEqual([await codeOf(late), await ref.ask("get")], ["INTERRUPTED", [0, null]]);
  });

  test("an init() that fails gives ACTOR_FAILED, and is not tried in a loop", async (clock) => {
    let tries = 0;
    const { ref } = startDurable(
      counterClass([], { init: () => ++tries < 2 && Promise.reject(new Error("Not yet")) }),
    );
    assert.equal((await ref.ask("get"))[1].errmsg, '"c/k" crashed: Not yet');
    await clock.tickAsync(60_000);
    assert.deepEqual([tries, await ref.ask("get")], [1, [0, null]]);
  });
});

describe("versions", () => {
  async function storeWith(rows) {
    const { host, store, ref } = startDurable(counterClass());
    await ref.ask("add", 3);
    await host.close();
    await store.commit(await store.claim(), [{
      actor: "c/k",
      rows: new Map(Object.entries(rows ?? {})),
    }]);
    return store;
  }

  test("migrate upgrades the state on wake, once, for defineActor and for a class", async () => {
    const calls = [];
    const migrate = ({ count }, from) => (calls.push(from), { total: count });
    const Defined = defineActor({ state: () => ({ total: 0, added: true }), version: 2, migrate });
    class ByHand extends Actor {
      static version = 2;
      static migrate = migrate;
    }
    for (const [Class, more] of [[Defined, ['topic:"added"']], [ByHand, []]]) {
      const store = await storeWith();
      for (const _ of [1, 2]) {
        const { host, ref } = startDurable(Class, { store });
        assert.deepEqual(await ref.waitFor("total"), [3, null]);
        await host.close();
      }
      assert.deepEqual([calls.splice(0), Object.keys(await store.rows("c/k"))], [[1], [
        "meta",
        "migrated",
        'topic:"total"',
        ...more,
      ]]);
    }
  });

  const cases = {
    "newer than the code": [
      { meta: '{"greenroom":1,"version":2,"input":0}' },
      {},
      /version 2 and the code has version 1/,
    ],
    "in a newer format": [{ meta: '{"greenroom":2}' }, {}, /format 2/],
    "without its meta row": [{ meta: null }, {}, /meta row is missing/],
    "cut short": [{ 'topic:"note"': '"cut' }, {}, /JSON/],
    "with a broken timer": [{ 'timer:"t"': "{}" }, {}, /timer's time/],
    "older, with no migrate": [{}, { version: 2 }, /no migrate function/],
    "older, and migrate throws": [
      {},
      { version: 2, migrate: () => JSON.parse("{") },
      /migrate threw/,
    ],
    "older, and migrate gives what cannot be stored": [{}, {
      version: 2,
      migrate: () => ({ note() {} }),
    }, /note: it is a function/],
  };
  for (const [name, [rows, definition, cause]] of Object.entries(cases)) {
    test(`state that is ${name} fails that actor alone, and stays untouched`, async (clock) => {
      const store = await storeWith(rows);
      const before = await store.rows("c/k");
      const { host, ref, errors } = startDurable(counterClass([], definition), { store });
      for (const reply of [ref.ask("add"), ref.send("add")]) {
        const [, { errcode, errmsg }] = await reply;
        assert.equal(errcode, "ACTOR_FAILED");
        assert.match(errmsg, cause);
      }
      assert.deepEqual(await host.ref("c", "other").ask("add"), [1, null]);
      await clock.tickAsync(60_000);
      assert.deepEqual([await store.rows("c/k"), errors[0].actorid], [before, "c/k"]);
      await ref.destroy();
      assert.deepEqual(await ref.ask("add"), [1, null]);
    });
  }
});
