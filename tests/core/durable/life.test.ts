// Creation, erasure and the actor's own rule, beyond the contract in tests/contracts/together.js.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { observeTopic } from "../../../adapters/ui/topic_observer.ts";
import { durableActors } from "../../../core/durable/mod.ts";
import { ActorTestHarness } from "../../../core/testing/mod.ts";
import { Actor, atomic, defineActor, event, persistTo } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, sleep, spyStore, startDurable } from "../../support/durable.ts";

const test = (title, body) => it(title, withClock(body));
const as = (id) => ({ caller: { id, type: "client" } });
const memoryStorage = () => ({ getItem: () => null, setItem() {}, removeItem() {} });
const never = () => new Promise(() => {});

describe("a component that follows an actor that cannot be loaded", () => {
  for (const code of ["ACTOR_FAILED", "STORAGE_ERROR"]) {
    test(`is told ${code}, until it can`, async (clock) => {
      let fault = code;
      const unless = (broken, value) => fault === broken ? assert.fail("Broken") : value;
      const store = spyStore();
      const { read } = store;
      store.read = (id) => unless("STORAGE_ERROR", read(id));
      const state = () => unless("ACTOR_FAILED", { count: 1 });
      const { ref } = startDurable(defineActor({ state, asks: { touch() {} } }), { store });
      const observer = observeTopic(ref, "count");
      observer.subscribe(() => {});
      await clock.tickAsync(10);
      assert.equal(observer.current().error?.errcode, code);
      fault = undefined;
      await ref.ask("touch");
      await clock.tickAsync(10);
      assert.deepEqual(observer.current(), { value: 1, error: undefined });
    });
  }
});

describe("onCreate", () => {
  test("is in the commit of the creation, before init, and not run on a wake", async (clock) => {
    const log = [];
    const { ref, store } = startDurable(counterClass(log, {
      async onCreate(c) {
        c.set({ count: 5 });
        await sleep(10);
        c.schedule.after(60_000, "add");
        c.publish("added", 5);
        log.push("create");
      },
    }));
    const [counts, events] = [record(ref, "count"), record(ref, "added")];
    await clock.tickAsync(5);
    assert.deepEqual([store.commits, counts], [[], []]);
    await clock.tickAsync(61_000);
    assert.deepEqual(store.commits[0].map((key) => key.split(":")[0]).sort(), [
      "meta",
      "timer",
      "topic",
      "topic",
    ]);
    assert.deepEqual([log, counts, events], [["create", "init", "destroy", "init"], [5, 6], [
      5,
      1,
    ]]);
  });

  test("that throws, or sets what cannot be stored, creates nothing", async () => {
    for (const onCreate of [() => assert.fail("No"), (c) => c.set({ note: () => {} })]) {
      const { ref, store } = startDurable(counterClass([], {
        onCreate: (c) => (c.self.tell("add"), onCreate(c)),
      }));
      const replies = [ref.ask("add"), ref.create(), ref.waitFor("count")];
      assert.deepEqual(
        await Promise.all(replies.slice(0, 2).map(codeOf)),
        Array(2).fill("HANDLER_ERROR"),
      );
      assert.deepEqual([await codeOf(ref.waitFor("count")), store.commits], ["HANDLER_ERROR", []]);
    }
  });

  test("that asks its own actor gets DEADLOCK, and one that hangs does not stop close()", async (clock) => {
    const { ref } = startDurable(counterClass([], {
      onCreate: async (c) => c.set({ note: await codeOf(c.self.ask("get")) }),
    }));
    assert.deepEqual(await ref.waitFor("note"), ["DEADLOCK", null]);
    const stuck = startDurable(counterClass([], { onCreate: never }));
    const [reply, closed] = [stuck.ref.ask("add"), stuck.host.close()];
    await clock.tickAsync(10_000);
    assert.deepEqual([await codeOf(reply), await closed], ["ACTOR_STOPPED", undefined]);
  });
});

describe("erasure", () => {
  const asks = {
    async leave(c, ms) {
      c.erase();
      await sleep(ms);
      return c.state.count;
    },
    stay: atomic((c) => (c.erase(), c.fail("NO"))),
  };

  test("by c.erase() follows its ask, and nothing is acknowledged in between", async (clock) => {
    const { ref, errors } = startDurable(counterClass([], { asks }));
    await ref.ask("add");
    assert.equal(await codeOf(ref.ask("stay")), "NO");
    const before = [ref.ask("leave", 0), ref.ask("get")];
    await clock.tickAsync(0);
    assert.deepEqual([await before[0], await before[1]], [[1, null], [0, null]]);
    await ref.ask("add");
    const replies = [
      ref.ask("schedule", ["after", 0, "add"]),
      ref.ask("leave", 10),
      ref.send("add", 7),
    ];
    await clock.tickAsync(20);
    assert.deepEqual(await replies[1], [1, null]);
    assert.deepEqual([await ref.ask("get"), errors], [[7, null], []]);
  });

  test("by c.erase() refuses the asks that were in the mailbox", async (clock) => {
    const slowly = async (c) => (await sleep(5), c.erase());
    const { ref } = startDurable(counterClass([], { asks: { slowly } }));
    await ref.ask("add");
    const replies = [ref.ask("slowly"), ref.ask("add")];
    await clock.tickAsync(10);
    assert.deepEqual(await Promise.all(replies.map(codeOf)), [undefined, "ACTOR_STOPPED"]);
    assert.deepEqual(await ref.exists(), [false, null]);
  });

  test("by c.erase() is finished by the next host, with onErase once", async (clock) => {
    const erased = [];
    const Class = counterClass([], { asks, onErase: (c) => erased.push(c.state.count) });
    const { ref, store } = startDurable(Class);
    await ref.ask("add");
    ref.ask("leave", 3_600_000);
    await clock.tickAsync(1);
    startDurable(Class, { store });
    await clock.tickAsync(1);
    assert.deepEqual([await store.rows("c/k"), erased], [{}, [1]]);
  });

  test("does not happen while onErase fails", async (clock) => {
    let broken = true;
    const onErase = (c) => broken ? assert.fail("A bug") : c.publish("added", "bye");
    const { ref, errors, store } = startDurable(counterClass([], { asks, onErase }));
    const events = record(ref, "added");
    await ref.ask("add");
    assert.deepEqual([await codeOf(ref.destroy()), await ref.ask("get")], ["HANDLER_ERROR", [
      1,
      null,
    ]]);
    ref.ask("leave", 0);
    await clock.tickAsync(1);
    assert.deepEqual([await codeOf(ref.ask("add")), errors[0].source], ["ACTOR_FAILED", "onErase"]);
    ref.close();
    const later = record(ref, "added");
    broken = false;
    await clock.tickAsync(60_000);
    assert.deepEqual([events, later], [[1], ["bye"]]);
    assert.equal((await store.rows("c/k")).erase, undefined);
  });

  test("whose onErase asks the actor that destroys it is a DEADLOCK", async () => {
    const codes = [];
    const { host } = startDurable(counterClass([], {
      asks: { remove: (c) => c.ref("c", "other").destroy() },
      onErase: async (c) => codes.push(await codeOf(c.ref("c", "k").ask("get"))),
    }));
    await host.ref("c", "other").create();
    assert.deepEqual([await host.ref("c", "k").ask("remove"), codes], [[[undefined, null], null], [
      "DEADLOCK",
    ]]);
  });

  test("of an actor that cannot start goes without onErase, and says so", async () => {
    const first = startDurable(counterClass([], { version: 2 }));
    await first.ref.ask("add");
    const { ref, errors, store } = startDurable(counterClass([], { onErase: never }), first);
    assert.deepEqual([await ref.destroy(), await store.rows("c/k")], [[undefined, null], {}]);
    assert.match(errors[0].error.message, /erased without its onErase/);
  });
});

describe("exists()", () => {
  test("runs none of the actor's code, and keeps its place among other commands", async (clock) => {
    const log = [];
    const { ref, store } = startDurable(counterClass(log));
    const replies = [ref.exists(), ref.create(3), ref.exists(), ref.destroy(), ref.exists()];
    assert.deepEqual((await Promise.all(replies)).map(([data]) => data), [
      false,
      undefined,
      true,
      undefined,
      false,
    ]);
    await ref.ask("add");
    await clock.tickAsync(60_000);
    const before = [log.length, store.commits.length];
    assert.deepEqual(await ref.exists(), [true, null]);
    assert.deepEqual([log.length, store.commits.length], before);
  });
});

describe("an actor's own authorize", () => {
  const Club = (authorize) =>
    defineActor({
      state: () => ({ ann: true, text: "" }),
      events: { said: event() },
      authorize,
      asks: { set: (c, patch) => c.set(patch) },
    });

  test("runs again only when state that it read is set, a missing key included", async (clock) => {
    let runs = 0;
    const { host, ref } = startDurable(Club((c, { caller }) => (runs++, caller.id in c.state)));
    await ref.create();
    const texts = record(host.ref("c", "k", as("bob")), "text");
    await ref.ask("set", { text: "one" });
    const before = runs;
    await ref.ask("set", { text: "two" });
    assert.deepEqual([runs, texts], [before, []]);
    await clock.tickAsync(60_000);
    await ref.ask("set", { bob: true });
    assert.deepEqual(texts, ["two"]);
  });

  test("notices a member who is removed in place, with no set", async () => {
    const { host, ref } = startDurable(defineActor({
      state: () => ({ members: new Set(["ann"]), text: "" }),
      events: { said: event() },
      authorize: (c, { caller }) => c.state.members.has(caller.id),
      asks: {
        toggle: (c) => c.state.members.delete("ann") || !!c.state.members.add("ann"),
        write: (c, text) => c.set({ text }),
        say: (c, text) => c.publish("said", text),
      },
    }));
    const ann = host.ref("c", "k", as("ann"));
    const seen = [record(ann, "text"), record(ann, "said")];
    await ann.waitFor("text");
    for (const ask of ["say", "write"]) {
      for (
        const step of [
          ["toggle"],
          [ask, "private"],
          [ask, "more"],
          ["write", "shared"],
          ["toggle"],
          ["write", ask],
        ]
      ) {
        await ref.ask(...step);
      }
    }
    assert.deepEqual(seen, [["", "say", "write"], []]);
  });

  test("gets each action's name and payload", async () => {
    const seen = [];
    const { host } = startDurable(Club((c, { caller, action, name, payload }) => {
      seen.push([c.type, c.key, caller.id, action, name, payload]);
      return true;
    }));
    const ref = host.ref("c", "k", as("ann"));
    await ref.create(1);
    await ref.ask("set", { text: "a" });
    await ref.send("set", { text: "b" });
    await ref.waitFor("ann");
    await ref.discard(5);
    await ref.destroy();
    assert.deepEqual(
      seen,
      [
        ["create", "create", 1],
        ["ask", "set", { text: "a" }],
        ["send", "set", { text: "b" }],
        ["subscribe", "ann", undefined],
        ["destroy", "discard", undefined],
        ["destroy", "destroy", undefined],
      ].map((rest) => ["c", "k", "ann", ...rest]),
    );
  });

  test("denies unless it returns true, and reports a throw or a promise", async () => {
    for (
      const [rule, reports] of [[() => 1, 0], [() => assert.fail(), 1], [
        () => Promise.resolve(true),
        1,
      ]]
    ) {
      const { host, errors, store } = startDurable(Club(rule));
      assert.equal(await codeOf(host.ref("c", "k", as("ann")).ask("set", {})), "FORBIDDEN");
      assert.deepEqual(errors.map(({ source }) => source), Array(reports).fill("access"));
      assert.deepEqual(store.commits, []);
    }
  });

  test("shows nothing of a failed commit that went through, to one whom that removed", async (clock) => {
    const store = spyStore();
    const { commit } = store;
    const { host, ref } = startDurable(Club((c, { caller }) => c.state[caller.id]), { store });
    const texts = record(host.ref("c", "k", as("ann")), "text");
    await clock.tickAsync(1);
    store.commit = (...args) => (store.commit = commit, commit(...args).then(() => assert.fail()));
    assert.equal(await codeOf(ref.ask("set", { ann: false, text: "private" })), "STORAGE_ERROR");
    await clock.tickAsync(60_000);
    assert.deepEqual([texts, await ref.waitFor("text")], [[""], ["private", null]]);
  });

  test("leaves nothing in memory for refused callers", async (clock) => {
    const { host, errors } = startDurable(Club(() => false));
    const ref = host.ref("c", "k", as("eve"));
    record(ref, "text");
    await clock.tickAsync(1);
    ref.close();
    await clock.tickAsync(1);
    assert.deepEqual(errors.map(({ error, source }) => [source, error.errcode]), [[
      "subscription",
      "FORBIDDEN",
    ]]);
    assert.equal(clock.countTimers(), 0);
  });

  it("judges the asks of a harness that has a caller", async () => {
    const Class = Club((c, { caller }) => c.state[caller.id]);
    const ask = (options) => codeOf(new ActorTestHarness(new Class(), options).ask("set", {}));
    assert.deepEqual([await ask(as("ann")), await ask(as("eve")), await ask()], [
      undefined,
      "FORBIDDEN",
      undefined,
    ]);
    const Who = defineActor({ asks: { who: (c) => c.caller.id } });
    assert.deepEqual(await new ActorTestHarness(new Who(), as("ann")).ask("who"), ["ann", null]);
  });
});

describe("the members of c", () => {
  test("are on a class's this.durable, whose own authorize and onCreate stay its own", async (clock) => {
    class Plain extends Actor {
      static create = "explicit";
      authorize = () => false;
      onCreate = () => assert.fail();
      ask(name) {
        const { type, self, ref, connections, erase, schedule } = this.durable;
        if (name === "go") (self.tell("mark"), ref(Plain, "other").tell("mark"));
        if (name === "mark") this.publish("marked", true, true);
        if (name === "erase") erase();
        return [[type, connections.map(({ caller }) => caller.id), schedule.list()], null];
      }
    }
    const { host } = startDurable(Plain);
    const [ref, other] = ["k", "other"].map((key) => host.ref("c", key, as("ann")));
    const marks = [record(ref, "marked"), record(other, "marked")];
    assert.deepEqual(await ref.ask("go"), [["c", ["ann"], []], null]);
    await clock.tickAsync(1);
    await ref.ask("erase");
    assert.deepEqual([marks, await ref.exists()], [[[true], [true]], [false, null]]);
  });

  test("work in a plain system, or name the hosts that have them", async () => {
    const order = [];
    const Class = defineActor({
      vars: (input) => (order.push("vars"), { input }),
      onCreate: () => Promise.resolve().then(() => order.push("create")),
      init: () => order.push("init"),
      asks: {
        about: atomic((c) => {
          c.schedule.after(9, "about");
          c.schedule.every(5, "ref", 1);
          return [
            c.type,
            c.vars,
            c.connections,
            c.connection,
            c.schedule.list().map(({ id: _, ...rest }) => rest),
          ];
        }),
        ref: (c) => c.ref("other", "k"),
        self: (c) => c.self.tell("about"),
        erase: (c) => c.erase(),
      },
    });
    const { system } = makeSystem();
    const ref = system.registerChild("app", "one", new Class(3));
    const now = Date.now();
    assert.deepEqual((await ref.ask("about"))[0], ["app", { input: 3 }, [], undefined, [
      { due: now + 5, every: 5, ask: "ref", payload: 1 },
      { due: now + 9, ask: "about", payload: undefined },
    ]]);
    assert.deepEqual(order, ["vars", "create", "init"]);
    for (const ask of ["ref", "self", "erase"]) {
      assert.match(
        (await ref.ask(ask))[1].errmsg,
        /need durableActors, shareAcrossTabs or a server/,
      );
    }
    await system.close();
  });

  it("a state() that no longer takes the stored input says so", async () => {
    const first = startDurable(defineActor({ state: (title) => ({ title }) }));
    await first.ref.create("Ferns");
    const { ref } = startDurable(
      defineActor({ state: ({ tags }) => ({ tags: [...tags] }) }),
      first,
    );
    assert.match(
      (await ref.ask("any"))[1].errmsg,
      /runs on each wake, with the input that the actor was created with/,
    );
  });

  it("a definition's mistakes are named", () => {
    const host = (definition) => () =>
      durableActors({ actors: { c: defineActor(definition) }, store: spyStore() });
    assert.throws(host({ create: true }), /c's create must be "explicit", but got true/);
    assert.throws(host({ idleMs: -1 }), /c's idleMs must be a number/);
    assert.throws(host({ authorize: false }), /c's authorize must be a function/);
    assert.throws(
      host({ onCreate() {}, persist: persistTo({ storage: memoryStorage(), key: "k" }) }),
      /With persist, onCreate must be left out/,
    );
    assert.throws(() => host({})().ref("c", "k", { caller: "ann" }), /caller must be \{ id, type/);
  });
});
