import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import {
  assign,
  cancel,
  createActor,
  createMachine,
  emit,
  fromCallback,
  fromPromise,
  fromTransition,
  raise,
  sendTo,
  setup,
  spawnChild,
} from "xstate";
import { fromMachine } from "../../../adapters/xstate/mod.ts";
import { persistTo } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { withClock } from "../../support/clock.ts";
import { sleep, spyStore, startDurable } from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";
import { Storage } from "../../support/storage.ts";
import { DAY, orderMachine } from "./machines.ts";

const test = (title, body) => it(title, withClock(body));
const note = (line) => assign({ log: ({ context }) => [...context.log, line] });
const snapshotIn = async (store) => JSON.parse((await store.rows("c/k"))['topic:"snapshot"']);
const jobsIn = async (store) =>
  Object.keys(await store.rows("c/k")).filter((key) => /^timer/.test(key));

/** Each place gives a function that starts the machine on what the last one has stored. */
const PLACES = {
  "a durable host": (store = spyStore()) => (machine, options) => {
    const { host, ref, errors } = startDurable(fromMachine(machine, options), {
      store,
      idleMs: 100,
    });
    record(ref, "value");
    return { ref, errors, close: () => host.close() };
  },
  "persistTo": (storage = new Storage()) => (machine, options) => {
    const { system, errors } = makeSystem();
    const Machine = fromMachine(machine, { ...options, persist: persistTo({ storage, key: "k" }) });
    return {
      ref: system.registerChild("c", "k", new Machine()),
      errors,
      close: () => system.close(),
    };
  },
};

for (const [name, place] of Object.entries(PLACES)) {
  describe(`a machine stored by ${name}`, () => {
    /** `restart` closes it, lets time pass, and starts it again, perhaps with other code. */
    function stored(clock, machine) {
      const start = place();
      const site = {
        ...start(machine),
        context: async () => (await site.ref.waitFor("context"))[0],
        value: async () => (await site.ref.waitFor("value"))[0],
        async restart(downMs = 0, next = machine, options = {}) {
          await site.close();
          assert.deepEqual(site.errors, []);
          await clock.tickAsync(downMs);
          Object.assign(site, start(next, options));
          await clock.tickAsync(0);
        },
      };
      return site;
    }

    test("keeps a child's progress, and the deadlines of both", async (clock) => {
      let charges = 0;
      const site = stored(clock, orderMachine(() => charges++));
      const paidAt = Date.now();
      await site.ref.ask("pay");
      for (let restarts = 0; restarts < 3; restarts++) {
        await clock.tickAsync(DAY / 8);
        await site.restart(DAY / 8);
      }
      await clock.tickAsync(paidAt + 2 * DAY - 1 - Date.now());
      assert.deepEqual([charges, await site.context(), await site.value()], [
        1,
        { clearedAt: paidAt + 5 + DAY },
        "paying",
      ]);
      await clock.tickAsync(1);
      assert.equal(await site.value(), "closed");
    });

    test("runs the delays that fell due meanwhile, in their order", async (clock) => {
      const site = stored(clock, orderMachine());
      await site.ref.ask("pay");
      await clock.tickAsync(10);
      await site.restart(3 * DAY);
      assert.deepEqual([await site.context(), await site.value()], [
        { clearedAt: Date.now() },
        "closed",
      ]);
    });

    test("runs a delay that leaves its state active once, and starts one that is new", async (clock) => {
      const config = (after) => ({ id: "m", context: { log: [] }, after });
      const site = stored(clock, createMachine(config({ 10: { actions: note("old") } })));
      await clock.tickAsync(20);
      await site.restart(
        0,
        createMachine(config({ 10: { actions: note("old") }, 30: { actions: note("new") } })),
      );
      await clock.tickAsync(100);
      await site.restart();
      await clock.tickAsync(100);
      assert.deepEqual((await site.context()).log, ["old", "new"]);
    });

    test("keeps a delayed raise and sendTo, which can still be cancelled", async (clock) => {
      const counter = fromTransition((count) => count + 1, 0);
      const site = stored(
        clock,
        setup({ actors: { counter } }).createMachine({
          context: { log: [] },
          invoke: { id: "counter", src: "counter" },
          entry: [
            raise({ type: "kept" }, { delay: 1_000 }),
            raise({ type: "dropped" }, { delay: 1_000, id: "drop" }),
            sendTo("counter", { type: "count" }, { delay: 1_000 }),
          ],
          on: {
            kept: { actions: note("kept") },
            dropped: { actions: note("dropped") },
            drop: { actions: cancel("drop") },
          },
        }),
      );
      await clock.tickAsync(0);
      await site.restart(500);
      await site.ref.ask("drop");
      await site.restart(500);
      const [{ context, children, delays }] = await site.ref.waitFor("snapshot");
      assert.deepEqual([context.log, children.counter.snapshot.context, delays], [
        ["kept"],
        1,
        undefined,
      ]);
    });

    test("keeps refs to children, to the parent and to siblings", async (clock) => {
      const item = createMachine({
        context: ({ input }) => input,
        on: {
          poke: {
            actions: sendTo(({ context }) => context.previous ?? context.list, { type: "poke" }),
          },
        },
      });
      const site = stored(
        clock,
        setup({ actors: { item } }).createMachine({
          context: { items: [], log: [] },
          on: {
            add: {
              actions: assign({
                items: ({ context: { items }, spawn, self }) => [
                  ...items,
                  spawn("item", { input: { list: self, previous: items.at(-1) } }),
                ],
              }),
            },
            pokeLast: { actions: sendTo(({ context }) => context.items.at(-1), { type: "poke" }) },
            poke: { actions: note("poked") },
          },
        }),
      );
      for (let round = 1; round <= 3; round++) {
        assert.equal((await site.ref.ask("add"))[0].context.items.length, round);
        await site.restart();
      }
      assert.deepEqual((await site.ref.ask("pokeLast"))[0].context.log, ["poked"]);
    });

    test("keeps a history state", async (clock) => {
      const site = stored(
        clock,
        createMachine({
          initial: "on",
          states: {
            on: {
              initial: "low",
              states: { low: { on: { up: "high" } }, high: {}, last: { type: "history" } },
              on: { off: "off" },
            },
            off: { on: { on: "on.last" } },
          },
        }),
      );
      await Promise.all([site.ref.ask("up"), site.ref.ask("off")]);
      await site.restart();
      assert.deepEqual((await site.ref.ask("on"))[0].value, { on: "high" });
    });

    test("does not write over a child that no longer fits", async (clock) => {
      const machine = orderMachine();
      const site = stored(clock, machine);
      await site.ref.ask("pay");
      await clock.tickAsync(10);
      const payment = createMachine({ initial: "other", states: { other: {} } });
      await site.restart(0, machine.provide({ actors: { payment } }));
      const [{ error }] = site.errors.splice(0);
      assert.match(error.errmsg ?? error.message, /'cooling' does not exist/);
      await site.restart();
      assert.equal(
        (await site.ref.waitFor("snapshot"))[0].children.payment.snapshot.value,
        "cooling",
      );
    });
  });
}

describe("a durable machine that cannot be stored", () => {
  const stranger = createActor(createMachine({}));
  const cycle = {};
  cycle.self = cycle;
  const keep = (value) => assign({ kept: () => value });
  const causes = {
    "an inline child": spawnChild(createMachine({})),
    "an inline child in context": assign({ kept: ({ spawn }) => spawn(createMachine({})) }),
    "a function": keep(() => {}),
    "an instance of a class": keep(new class Card {}()),
    "a cycle": keep(cycle),
    "a ref to another tree": keep(stranger),
    "a child's input": spawnChild("listen", { id: "listen", input: { callback() {} } }),
    "a delayed event": raise({ type: "look", callback() {} }, { delay: 10 }),
  };
  for (const [cause, action] of Object.entries(causes)) {
    test(`fails the ask, and nothing of it is seen or kept: ${cause}`, async (clock) => {
      const machine = setup({ actors: { listen: fromCallback(() => {}) } }).createMachine({
        context: {},
        initial: "open",
        on: { look: { actions() {} } },
        states: {
          open: {
            after: { 1_000: "lapsed" },
            on: { pay: { target: "paid", actions: [emit({ type: "paid" }), action] } },
          },
          paid: { after: { 10: "open" } },
          lapsed: {},
        },
      });
      const { ref, errors } = startDurable(fromMachine(machine));
      const [values, events] = [record(ref, "value"), record(ref, "paid")];
      await clock.tickAsync(0);
      assert.equal(await codeOf(ref.ask("pay")), "NOT_SERIALIZABLE");
      assert.equal((await ref.ask("look"))[0].value, "open");
      await clock.tickAsync(1_000);
      assert.deepEqual([values, events, errors.map(({ source }) => source)], [
        ["open", "lapsed"],
        [],
        ["crash"],
      ]);
    });
  }

  test("from its start, fails every ask", async () => {
    const machine = createMachine({
      entry: spawnChild(createMachine({})),
      on: { look: { actions() {} } },
    });
    const [, error] = await startDurable(fromMachine(machine)).ref.ask("look");
    assert.match(`${error.errcode} ${error.errmsg}`, /^ACTOR_FAILED .*inline child/);
  });

  test("after an invoke, goes back to what is stored, with its delay", async (clock) => {
    const machine = setup({ actors: { load: fromPromise(() => sleep(5).then(() => () => {})) } })
      .createMachine({
        context: {},
        initial: "loading",
        states: {
          loading: {
            invoke: {
              src: "load",
              onDone: { target: "loaded", actions: assign({ kept: ({ event }) => event.output }) },
            },
            after: { 60_000: "late" },
          },
          loaded: {},
          late: {},
        },
      });
    const { ref, errors } = startDurable(fromMachine(machine));
    const values = record(ref, "value");
    await clock.tickAsync(120_000);
    assert.deepEqual(values, ["loading", "late"]);
    assert.ok(errors.length < 20, `It has started again ${errors.length} times.`);
  });
});

describe("a machine's refs", () => {
  const item = createMachine({});
  const list = setup({ actors: { item } }).createMachine({
    context: ({ spawn }) => ({ items: [spawn("item", { id: "first" })] }),
    on: {
      add: {
        actions: [
          assign({ items: ({ context, spawn }) => [...context.items, spawn("item")] }),
          emit(({ context }) => ({ type: "added", item: context.items.at(-1) })),
        ],
      },
    },
  });

  test("are data in a durable actor's replies, topics and events, and stay refs in a plain system", async () => {
    const { ref, errors } = startDurable(fromMachine(list));
    const [contexts, events] = [record(ref, "context"), record(ref, "added")];
    const [{ context }] = await ref.ask("add");
    assert.deepEqual([context.items[0], contexts.at(-1), events[0].item, errors], [
      { xstate$$type: 1, id: "first" },
      context,
      context.items[1],
      [],
    ]);
    const plain = makeSystem().system.registerChild("c", "k", new (fromMachine(list))());
    assert.equal((await plain.ask("add"))[0].context.items[1].getSnapshot().status, "active");
  });

  it("are data over a bridge too", async () => {
    const hub = new Hub();
    const { system, host, errors } = startHost(hub.transport());
    system.registerChild("app", "list", new (fromMachine(list))());
    const { client } = startClient(hub.transport());
    const ref = client.remoteRef("app/list");
    const contexts = record(ref, "context");
    const [{ context }] = await ref.ask("add");
    assert.deepEqual([context.items[0], contexts.at(-1), errors], [
      { xstate$$type: 1, id: "first" },
      context,
      [],
    ]);
    client.close();
    host.close();
  });

  test("a new child does not get the id of a stored one", async () => {
    const snapshot = createActor(list).getPersistedSnapshot();
    const next = Number(createActor(item).sessionId.slice(2));
    // Restoring takes a number for each child, which leads into the middle of these.
    for (let number = next; number < next + 200; number += 2) {
      snapshot.children[`x:${number}`] = snapshot.children.first;
    }
    const { ref } = startDurable(fromMachine(list, { snapshot }));
    const before = Object.keys(snapshot.children).length;
    for (let count = 0; count < 4; count++) await ref.ask("add");
    assert.equal(Object.keys((await ref.waitFor("snapshot"))[0].children).length, before + 4);
  });
});

describe("a durable machine's delays", () => {
  function counted(machine) {
    const wakes = { up: 0, down: 0 };
    class Counted extends fromMachine(machine) {
      init() {
        wakes.up++;
        super.init();
      }
      destroy() {
        wakes.down++;
        super.destroy();
      }
    }
    return [Counted, wakes];
  }

  test("let it sleep, wake it with nobody asking, and pass no middleware", async (clock) => {
    const [Order, wakes] = counted(orderMachine());
    const passed = [];
    const middleware = [(_, next) => (type, payload) => (passed.push(type), next(type, payload))];
    const { ref, store, host } = startDurable(Order, { idleMs: 100, middleware });
    await ref.ask("pay");
    await clock.tickAsync(1_000);
    assert.deepEqual(wakes, { up: 1, down: 1 });
    await host.close();
    const { errors } = startDurable(Order, { store, idleMs: 100, middleware });
    await clock.tickAsync(1_000);
    assert.deepEqual(wakes, { up: 1, down: 1 });
    await clock.tickAsync(3 * DAY);
    assert.deepEqual(
      [wakes, (await snapshotIn(store)).value, await jobsIn(store), passed, errors],
      [
        { up: 3, down: 3 },
        "closed",
        [],
        ["pay"],
        [],
      ],
    );
  });

  test("a callback anywhere in the tree keeps it awake", async (clock) => {
    const child = createMachine({ invoke: { src: fromCallback(() => {}) } });
    const [Machine, wakes] = counted(createMachine({ invoke: { src: child } }));
    await startDurable(Machine, { idleMs: 100 }).ref.waitFor("value");
    await clock.tickAsync(10_000);
    assert.deepEqual(wakes, { up: 1, down: 0 });
  });

  test("leaving a state removes its job, and its child's", async (clock) => {
    const { ref, store } = startDurable(fromMachine(orderMachine()));
    await ref.ask("pay");
    await clock.tickAsync(10);
    assert.equal((await jobsIn(store)).length, 2);
    await ref.ask("cancel");
    assert.deepEqual(await jobsIn(store), []);
  });

  test("one that keeps crashing it is set aside, and can be sent again", async (clock) => {
    let broken = true;
    const machine = createMachine({
      id: "m",
      initial: "waiting",
      on: { look: { actions() {} } },
      states: {
        waiting: { after: { 10: { target: "over", actions: () => broken && JSON.parse("{") } } },
        over: {},
      },
    });
    const { ref, errors } = startDurable(fromMachine(machine));
    await ref.ask("look");
    await clock.tickAsync(DAY);
    const [[failed]] = await ref.failedMessages();
    const crashes = errors.filter(({ source }) => source === "crash").length;
    assert.deepEqual([failed.payload.event, crashes, (await ref.ask("look"))[0].value], [
      "xstate.after.10.m.waiting",
      5,
      "waiting",
    ]);
    broken = false;
    await ref.resend(failed.id);
    await clock.tickAsync(0);
    assert.equal((await ref.ask("look"))[0].value, "over");
  });

  async function open(fixture) {
    const path = new URL(`../../fixtures/${fixture}.json`, import.meta.url);
    const { actor, rows, wakeAt } = JSON.parse(readFileSync(path, "utf8"));
    const store = spyStore();
    await store.commit(await store.claim(), [{
      actor,
      rows: new Map(Object.entries(rows)),
      wakeAt,
    }]);
    return startDurable(fromMachine(orderMachine(() => assert.fail("Charged again"))), { store });
  }

  test("those stored without a deadline start again, with nobody asking", async (clock) => {
    const [{ store, errors }, openedAt] = [await open("durable_format_1_machine"), Date.now()];
    await clock.tickAsync(2 * DAY);
    const { value, context } = await snapshotIn(store);
    assert.deepEqual([value, context, errors], ["closed", { clearedAt: openedAt + DAY }, []]);
  });

  test("the stored deadlines of format 1 are kept", async (clock) => {
    const paidAt = Date.now();
    await clock.tickAsync(DAY / 2);
    const { store, errors } = await open("durable_format_1_delays");
    await clock.tickAsync(1.5 * DAY);
    const { value, context } = await snapshotIn(store);
    assert.deepEqual([value, context, errors], ["closed", { clearedAt: paidAt + 5 + DAY }, []]);
  });
});

describe("a step of a machine", () => {
  test("shows every state that it passes through, and nothing before its commit", async (clock) => {
    const machine = createMachine({
      initial: "one",
      states: {
        one: {
          on: {
            go: {
              target: "two",
              actions: [emit({ type: "left" }), sendTo(({ self }) => self, { type: "go" })],
            },
          },
        },
        two: { on: { go: "three" } },
        three: {},
      },
    });
    const { ref, store } = startDurable(fromMachine(machine));
    const [values, events] = [record(ref, "value"), record(ref, "left")];
    await clock.tickAsync(0);
    const atCommit = [];
    store.before = () => void atCommit.push([[...values], [...events]]);
    await ref.ask("go");
    assert.deepEqual([atCommit, values, events.length], [
      [[["one"], []]],
      ["one", "two", "three"],
      1,
    ]);
  });

  test("has no caller but the host's with withCaller, and the payload's without", async () => {
    const machine = createMachine({
      context: {},
      on: { knock: { actions: assign({ by: ({ event }) => event.caller }) } },
    });
    const callers = [];
    for (const withCaller of [true, false]) {
      const { ref } = startDurable(fromMachine(machine, { withCaller }));
      callers.push((await ref.ask("knock", { caller: "forged" }))[0].context.by);
    }
    assert.deepEqual(callers, [undefined, "forged"]);
    assert.throws(
      () => fromMachine(machine, { withCaller: "yes" }),
      /withCaller must be true or false/,
    );
  });
});
