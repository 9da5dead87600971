import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Actor, defineActor, event, persistTo } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";

const set = (c, patch) => c.set(patch);

function start(definition, input) {
  const { system, errors } = makeSystem();
  const Defined = defineActor({ ...definition, asks: { set, ...definition.asks } });
  const factory = () => new Defined(input);
  return { system, errors, Defined, ref: system.registerChild("app", "a", factory(), { factory }) };
}

const totals = {
  state: () => ({ items: [], note: "" }),
  computed: { total: (s) => s.items.reduce((sum, price) => sum + price, 0) },
};

describe("defineActor", () => {
  const failingInits = {
    "returned": (c) => c.fail("NO", "No key"),
    "returned later": (c) => Promise.resolve(c.fail("NO", "No key")),
    "thrown"(c) {
      throw c.fail("NO", "No key");
    },
  };
  for (const [how, init] of Object.entries(failingInits)) {
    it(`c.fail in init, ${how}, is a crash with its message`, async () => {
      const { system, errors } = makeSystem();
      const [, error] = await system.registerChild("app", "a", new (defineActor({ init }))()).ask(
        "any",
      );
      assert.deepEqual([error.errmsg, errors.length], ['"app/a" crashed: No key', 1]);
    });
  }

  it("c.set keeps a key that is a symbol, though it is no topic", async () => {
    const mark = Symbol();
    const { ref } = start({ state: () => ({ [mark]: 1 }), asks: { get: (c) => c.state[mark] } });
    await ref.ask("set", { [mark]: 2 });
    assert.deepEqual(await ref.ask("get"), [2, null]);
  });

  it("options in the wrong place are named", async () => {
    assert.throws(() => defineActor({ persist: true }), /persist must be a result of persistTo/);
    assert.throws(
      () => persistTo({ storage: null, key: "k", version: 2 }),
      /go in the definition.*got version/,
    );
    assert.match(
      (await start({}).ref.waitFor("a", { timeoutMs: 5 }))[1].errmsg,
      /predicate must be a function/,
    );
  });

  it("makes an Actor class whose instances share nothing", async () => {
    const { system, Defined, ref } = start(totals);
    const other = new Defined();
    assert.ok(other instanceof Actor);
    system.registerChild("app", "b", other);
    await ref.ask("set", { items: [2, 3] });
    assert.deepEqual(system.snapshot(), {
      "app/a": { items: [2, 3], note: "", total: 5 },
      "app/b": { items: [], note: "", total: 0 },
    });
  });

  it("what a handler returns is the result, even if it looks like an error", async () => {
    const { ref } = start({
      asks: { give: (_, value) => value, later: (_, v) => Promise.resolve(v) },
    });
    for (const value of [undefined, null, [null, { errcode: "X" }], { "~error": 1 }]) {
      assert.deepEqual([await ref.ask("give", value), await ref.ask("later", value)], [[
        value,
        null,
      ], [value, null]]);
    }
  });

  it("c.fail gives the caller an error", async () => {
    const { ref } = start({
      asks: {
        now: (c) => c.fail("EMPTY", "Nothing here", 1),
        later: (c) => Promise.resolve(c.fail("LATE")),
      },
    });
    assert.deepEqual(await ref.ask("now"), [null, {
      errcode: "EMPTY",
      errmsg: "Nothing here",
      errdata: 1,
    }]);
    assert.equal(await codeOf(ref.ask("later")), "LATE");
  });

  it("c.fail may be thrown too", async () => {
    function fail(c) {
      throw c.fail("NO");
    }
    const { ref } = start({ asks: { now: fail, later: (c) => settled().then(() => fail(c)) } });
    assert.deepEqual([await codeOf(ref.ask("now")), await codeOf(ref.ask("later"))], ["NO", "NO"]);
  });

  it("members of Object are not asks", async () => {
    const { ref } = start({});
    for (const name of ["constructor", "__proto__", "toString"]) {
      assert.equal(await codeOf(ref.ask(name)), "UNSUPPORTED_ASK");
    }
  });

  it("the input reaches state() and c.input, and c can be destructured", async () => {
    const { ref } = start({
      state: ({ from }) => ({ count: from }),
      events: { done: event() },
      asks: {
        step({ state, set, input, publish, caller }) {
          set({ count: state.count + input.step });
          publish("done");
          return caller;
        },
      },
    }, { from: 10, step: 5 });
    assert.deepEqual([await ref.ask("step"), ref.peek("count")], [[undefined, null], 15]);
  });

  it("events are delivered and not retained", async () => {
    const { ref } = start({
      events: { paid: event() },
      asks: { pay: (c, name) => c.publish(name, 1) },
    });
    const early = record(ref, "paid");
    await ref.ask("pay", "paid");
    assert.deepEqual([early, record(ref, "paid"), ref.peek("paid")], [[1], [], undefined]);
    assert.match(
      (await ref.ask("pay", "payed"))[1].errmsg,
      /one of those in `events`, but got payed/,
    );
  });

  it("asks are serial, except those named concurrent", async () => {
    const { ref } = start({
      concurrent: ["search"],
      asks: { hold: (_, gate) => gate, search: (_, gate) => gate },
    });
    ref.ask("search", new Promise(() => {}));
    assert.deepEqual(await stateOf(ref.ask("hold", 1)), [1, null]);
    ref.ask("hold", new Promise(() => {}));
    assert.equal(await stateOf(ref.ask("hold", 2)), "pending");
    assert.deepEqual(await stateOf(ref.ask("search", 3)), [3, null]);
  });

  it("a concurrent ask waits for init(), then skips the line", async () => {
    const gate = Promise.withResolvers();
    const { ref } = start({
      init: () => gate.promise,
      concurrent: ["search"],
      asks: { hold: () => new Promise(() => {}), search: () => "found" },
    });
    ref.ask("hold");
    ref.ask("hold");
    const reply = ref.ask("search");
    assert.equal(await stateOf(reply), "pending");
    gate.resolve();
    assert.deepEqual(await reply, ["found", null]);
  });

  it("the signal of init() lasts as long as the instance", async () => {
    const log = [];
    const { system } = start({
      state: () => ({ count: 1 }),
      init: (c) => c.signal.addEventListener("abort", () => log.push("abort")),
      destroy: (c) => log.push(c.state.count),
    });
    await settled();
    assert.deepEqual(log, []);
    system.unregisterChild("app", "a");
    assert.deepEqual(log, ["abort", 1]);
  });

  it("c.crash restarts it from its initial state", async () => {
    const { ref } = start({
      ...totals,
      asks: { crash: (c) => (c.crash("why"), c.set({ items: [9] })) },
    });
    const seen = record(ref, "total");
    await ref.ask("set", { items: [1] });
    await ref.ask("crash");
    await ref.ask("set", {});
    assert.deepEqual(seen, [0, 1, 0]);
  });

  it("a subclass can wrap ask", async () => {
    class Loud extends defineActor({ asks: { say: (c, text) => `${text} ${c.signal.aborted}` } }) {
      ask(asktype, text) {
        return super.ask(asktype, text.toUpperCase());
      }
    }
    const ref = makeSystem().system.registerChild("app", "a", new Loud());
    assert.deepEqual(await ref.ask("say", "hi"), ["HI false", null]);
  });

  it("a wrong definition is refused with the cause", () => {
    assert.throws(() => defineActor({ state: {} }), /state must be a function, but got Object/);
    assert.throws(
      () => defineActor({ ask: {} }),
      /key of the definition must be one of .* got ask/,
    );
    assert.throws(() => defineActor({ asks: { add: 1 } }), /asks.add must be a function/);
    assert.throws(() => defineActor({ concurrent: ["serch"] }), /concurrent .* got serch/);
    assert.throws(() => defineActor({ concurrent: true }), /names of asks, but got true/);
    assert.throws(
      () => defineActor({ computed: { a: () => 1 }, events: { a: event() } }),
      /unlike/,
    );
    assert.throws(
      () => start({ state: () => ({ a: 1 }), computed: { a: () => 1 } }),
      /unlike .* got a/,
    );
    for (const state of [undefined, [], Promise.resolve({})]) {
      assert.throws(() => start({ state: () => state }), /State must be an object/);
    }
  });
});

describe("c.set", () => {
  it("publishes only the keys that changed", async () => {
    const { ref } = start({ state: () => ({ a: NaN, b: 1, c: undefined }) });
    const seen = ["a", "b", "c"].map((topic) => record(ref, topic));
    await ref.ask("set", { a: NaN, b: 2, c: undefined });
    assert.deepEqual(seen, [[NaN], [1, 2], [undefined]]);
  });

  it("nobody sees half of a patch", async () => {
    const { ref } = start(totals);
    const views = [];
    for (const topic of ["items", "note", "total"]) {
      ref.subscribe(
        topic,
        () => views.push([ref.peek("items").length, ref.peek("note"), ref.peek("total")]),
      );
    }
    await ref.ask("set", { items: [4], note: "gift" });
    assert.deepEqual(views.slice(3), Array(3).fill([1, "gift", 4]));
  });

  it("treats __proto__ in a patch as a plain key", async () => {
    const { ref } = start({ asks: { read: (c) => c.state.polluted } });
    await ref.ask("set", JSON.parse('{"__proto__":{"polluted":true}}'));
    assert.deepEqual([await ref.ask("read"), {}.polluted], [[undefined, null], undefined]);
  });
});

describe("a computed value", () => {
  it("is recomputed only when a key that it last read has changed", async () => {
    let runs = 0;
    const { ref } = start({
      state: () => ({ useB: false, a: 1, b: 2 }),
      computed: { chosen: (s) => (runs++, s.useB ? s.b : s.a) },
    });
    const seen = record(ref, "chosen");
    const counts = [];
    for (const patch of [{ b: 1 }, { useB: true }, { a: 7 }, { b: 3 }]) {
      await ref.ask("set", patch);
      counts.push(runs);
    }
    assert.deepEqual([counts, seen], [[1, 2, 2, 3], [1, 3]]);
  });

  it("that looks at which keys there are follows keys that are added", async () => {
    const { ref } = start({
      computed: { keys: (s) => Object.keys(s).length, hasB: (s) => "b" in s },
    });
    await ref.ask("set", { a: 1 });
    await ref.ask("set", { b: undefined });
    assert.deepEqual([ref.peek("keys"), ref.peek("hasB")], [2, true]);
  });

  it("that throws leaves the state as it was", async () => {
    const { ref } = start({ ...totals, asks: { note: (c) => c.state.note } });
    assert.equal(await codeOf(ref.ask("set", { note: "lost", items: null })), "HANDLER_ERROR");
    assert.deepEqual([await ref.ask("note"), ref.peek("items")], [["", null], []]);
  });

  it("cannot be set", async () => {
    assert.match((await start(totals).ref.ask("set", { total: 1 }))[1].errmsg, /but got total/);
  });
});

describe("values from outside become state", () => {
  const definition = {
    ...totals,
    asks: { add: (c, price) => c.set({ items: [...c.state.items, price] }) },
  };

  it("on hydrate, before or after registration, and computed values follow", async () => {
    const { system, Defined, ref } = start(definition);
    const values = { items: [1], total: 999 };
    system.hydrate({ "app/a": values, "app/b": values });
    for (const one of [ref, system.registerChild("app", "b", new Defined())]) {
      assert.equal(one.peek("total"), 1);
      await one.ask("add", 2);
      assert.deepEqual([one.peek("items"), one.peek("total")], [[1, 2], 3]);
    }
  });

  it("unless they do not fit, and then the old actor stays", async () => {
    const { system, ref } = start(definition);
    const Next = defineActor({
      state: () => ({ items: { list: [] } }),
      computed: { total: (s) => s.items.list.length },
    });
    assert.throws(
      () => system.replaceChild("app", "a", new Next()),
      /"app\/a": the values there do not fit it/,
    );
    await ref.ask("add", 5);
    assert.equal(ref.peek("total"), 5);
  });

  it("on replaceChild, where the new code computes anew", async () => {
    const { system, ref } = start(definition);
    await ref.ask("add", 5);
    const Next = defineActor({
      ...definition,
      computed: { total: (s) => `${s.items.length} items` },
    });
    const seen = record(ref, "total");
    system.replaceChild("app", "a", new Next());
    await ref.ask("add", 1);
    assert.deepEqual(seen, [5, "1 items", "2 items"]);
  });
});
