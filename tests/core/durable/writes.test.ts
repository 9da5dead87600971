import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Actor, defineActor, persistTo } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, sleep, startDurable } from "../../support/durable.ts";

const test = (title, body) => it(title, withClock(body));
const messages = (errors) => errors.map(({ error }) => error.message);

describe("work that outlives its handler", () => {
  const later = (c, change = () => c.set({ count: 1 })) => sleep(500).then(change).then(change);

  for (const what of ["state", "schedule"]) {
    test(`is reported once if it changes the ${what} after the actor has gone to sleep`, async (clock) => {
      const go = (c) =>
        void later(c, what === "state" ? undefined : () => c.schedule.after(1, "add"));
      const { ref, errors } = startDurable(counterClass([], { asks: { go } }), { idleMs: 100 });
      await ref.ask("go");
      await clock.tickAsync(1_000);
      assert.deepEqual([await ref.ask("get"), errors.length], [[0, null], 1]);
      assert.match(errors[0].error.message, new RegExp(`changed its ${what} after.*c\\.waitUntil`));
    });
  }

  test("keeps the actor awake, and close() waiting, through waitUntil", async (clock) => {
    class ByHand extends Actor {
      ask() {
        this.durable.waitUntil(sleep(500).then(() => this.publish("count", 1, true)));
        return [null, null];
      }
    }
    for (
      const Class of [counterClass([], { asks: { go: (c) => c.waitUntil(later(c)) } }), ByHand]
    ) {
      const { host, ref, store, errors } = startDurable(Class, { idleMs: 100 });
      await ref.ask("go");
      await clock.tickAsync(400);
      await Promise.all([host.close(), clock.tickAsync(100)]);
      assert.deepEqual([(await store.rows("c/k"))['topic:"count"'], errors], ["1", []]);
    }
  });

  test("has its rejection reported, in a plain system too, and must be a promise", async (clock) => {
    const Class = counterClass([], {
      asks: { go: (c) => c.waitUntil(Promise.reject("Lost")), wrong: (c) => c.waitUntil(() => {}) },
    });
    const plain = makeSystem();
    plain.ref = plain.system.registerChild("app", "a", new Class());
    for (const { ref, errors } of [plain, startDurable(Class)]) {
      await ref.ask("go");
      await clock.tickAsync(1);
      assert.deepEqual(errors.map(({ error, source }) => [error, source]), [["Lost", "waitUntil"]]);
      assert.match((await ref.ask("wrong"))[1].errmsg, /must be a promise, but got function/);
    }
  });

  test("in an async destroy() is stored", async (clock) => {
    const { ref, store, errors } = startDurable(counterClass([], { destroy: later }), {
      idleMs: 10,
    });
    await ref.ask("get");
    await clock.tickAsync(600);
    assert.deepEqual([(await store.rows("c/k"))['topic:"count"'], errors], ["1", []]);
  });
});

describe("state that is changed in place and never set", () => {
  const Defined = defineActor({
    state: () => ({ lines: [], n: 0 }),
    computed: { length: (state) => state.lines.length },
    asks: {
      push: (c, line) => void c.state.lines.push(line),
      bump: (c) => c.state.n++,
      never: () => new Promise(() => {}),
      bad: (c) => void c.state.lines.push(() => {}),
    },
  });
  class ByHand extends Actor {
    init() {
      if (!this.getstore("lines")) this.publish("lines", [], true);
    }
    ask(_, line) {
      return [this.getstore("lines").push(line), null];
    }
  }

  for (const Class of [Defined, ByHand]) {
    test(`is stored and shown when a ${Class.name} actor sleeps, and reported once`, async (clock) => {
      const { host, ref, errors } = startDurable(Class, { idleMs: 100 });
      const lines = record(ref, "lines");
      for (const line of ["a", "b"]) {
        await Promise.all([ref.ask("push", line), host.ref("c", "other").ask("push", line)]);
        await clock.tickAsync(200);
      }
      assert.deepEqual([lines, errors.length], [[[], ["a"], ["a", "b"]], 1]);
      assert.match(errors[0].error.message, /"lines" was changed in place.*is stored/);
      if (Class === Defined) assert.equal(ref.peek("length"), 2);
    });
  }

  test("is stored by close(), also when it is a key of the state itself", async () => {
    const { host, ref, store } = startDurable(Defined);
    await ref.ask("bump");
    await host.close();
    assert.equal((await store.rows("c/k"))['topic:"n"'], "1");
  });

  test("is reported as lost if it cannot be stored, or may be half done", async (clock) => {
    for (const asks of [["bad"], ["push", "never"]]) {
      const { host, ref, store, errors } = startDurable(Defined, { pendingTimeoutMs: 5 });
      for (const name of asks) ref.ask(name, "a");
      await Promise.all([host.close(), clock.tickAsync(10)]);
      assert.match(messages(errors).join(), /"lines" was changed in place.*It is lost/);
      assert.equal((await store.rows("c/k"))['topic:"lines"'], "[]");
    }
  });
});

describe("an initial object that all keys share", () => {
  test("is not changed through any of them, even after a reset to it or a migration", async () => {
    const initial = { items: [] };
    const asks = {
      add: (c) => (c.state.items.push(c.key), c.set({ items: [...c.state.items] }), c.state.items),
      reset: (c) => c.set(initial),
    };
    const { host, store } = startDurable(defineActor({ state: () => initial, asks }));
    for (const name of ["add", "reset", "add"]) await host.ref("c", "one").ask(name);
    assert.deepEqual(await host.ref("c", "two").ask("add"), [["two"], null]);
    await host.close();
    const Next = defineActor({ state: () => initial, asks, version: 2, migrate: () => initial });
    const next = startDurable(Next, { store }).host;
    for (const key of ["one", "two"]) {
      assert.deepEqual(await next.ref("c", key).ask("add"), [[key], null]);
    }
    assert.deepEqual(initial, { items: [] });
  });

  test("nor through a class that publishes it", async () => {
    const initial = [];
    class List extends Actor {
      constructor() {
        super();
        this.publish("items", initial, true);
      }
      ask() {
        return [this.getstore("items").push(1), null];
      }
    }
    const { host } = startDurable(List);
    for (const key of ["one", "two"]) {
      assert.deepEqual(await host.ref("c", key).ask("add"), [1, null]);
    }
  });
});

describe("a migration", () => {
  const V1 = {
    state: () => ({ members: [], cards: [] }),
    asks: { fill: (c) => c.set({ members: ["u1"], cards: [1n] }) },
  };
  const V2 = {
    state: () => ({ members: [], total: 0 }),
    version: 2,
    migrate: (old) => ({ total: old.cards.length }),
  };

  test("names the keys that it resets, and what was stored can be got back", async () => {
    const first = startDurable(defineActor(V1));
    const { store } = first;
    await first.ref.ask("fill");
    assert.deepEqual(await first.ref.stateBeforeMigration(), [null, null]);
    await first.host.close();
    const { host, ref, errors } = startDurable(defineActor(V2), { store });
    assert.deepEqual(await ref.waitFor("members"), [[], null]);
    assert.deepEqual(messages(errors).map((text) => text.match(/left out (.*?), which/)[1]), [
      '"members"',
    ]);
    const before = [{ version: 1, state: { members: ["u1"], cards: [1n] } }, null];
    assert.deepEqual(await ref.stateBeforeMigration(), before);
    await host.close();

    const rolledBack = startDurable(defineActor(V1), { store }).ref;
    assert.deepEqual([
      await codeOf(rolledBack.ask("fill")),
      await rolledBack.stateBeforeMigration(),
    ], ["ACTOR_FAILED", before]);
    await rolledBack.destroy();
    assert.deepEqual([await rolledBack.stateBeforeMigration(), await store.rows("c/k")], [[
      null,
      null,
    ], {}]);
  });

  test("names them under persistTo too", async () => {
    const texts = new Map();
    const storage = {
      getItem: (key) => texts.get(key),
      setItem: (key, text) => texts.set(key, text),
    };
    const persist = persistTo({ storage, key: "board" });
    const { system, errors } = makeSystem();
    await system.registerChild("app", "one", new (defineActor({ ...V1, persist }))()).ask("fill");
    system.registerChild("app", "two", new (defineActor({ ...V2, persist }))());
    assert.match(messages(errors).join(), /"board".*migrate left out "members", which/);
  });
});

describe("maxAwake", () => {
  test("puts those idle longest to sleep, and none that is at work", async (clock) => {
    const awake = new Set();
    const Class = counterClass([], {
      init: (c) => awake.add(c.key),
      destroy: (c) => awake.delete(c.key),
      asks: { slow: () => sleep(100) },
    });
    const { host } = startDurable(Class, { maxAwake: 3 });
    const slow = host.ref("c", "slow").ask("slow");
    for (const key of ["a", "b", "a", "c"]) await host.ref("c", key).ask("add");
    assert.deepEqual([...awake], ["slow", "a", "c"]);
    const keys = Array.from({ length: 50 }, (_, n) => `${n}`);
    await Promise.all(keys.map((key) => host.ref("c", key).ask("add")));
    for (const key of keys) record(host.ref("c", `watched ${key}`), "count");
    await clock.tickAsync(100);
    assert.deepEqual([await codeOf(slow), awake.size, await host.ref("c", "a").ask("get")], [
      undefined,
      3,
      [2, null],
    ]);
  });
});
