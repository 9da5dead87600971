import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { assign, createActor, createMachine, emit, fromCallback, fromPromise, setup } from "xstate";
import { fromMachine } from "../../../adapters/xstate/mod.ts";
import { parseSnapshot, persistTo, serializeSnapshot } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";
import { startDurable } from "../../support/durable.ts";
import { Storage } from "../../support/storage.ts";

const checkout = setup({
  actors: { charge: fromPromise(({ input }) => Promise.resolve(`paid ${input}`)) },
  delays: { patience: ({ context }) => context.total * 100 },
}).createMachine({
  context: ({ input }) => ({ total: input ?? 0, receipt: null }),
  initial: "open",
  states: {
    open: {
      on: {
        "add": { actions: assign({ total: ({ context, event }) => context.total + event.price }) },
        "review": "review",
        "help.*": { actions: emit(({ event }) => ({ type: "helped", with: event.type })) },
        "break": { actions: () => JSON.parse("{") },
      },
    },
    review: { after: { patience: "open" }, on: { pay: "paying" } },
    paying: {
      invoke: {
        src: "charge",
        input: ({ context }) => context.total,
        onDone: { target: "paid", actions: assign({ receipt: ({ event }) => event.output }) },
      },
    },
    paid: { type: "final" },
  },
  output: ({ context }) => context.receipt,
});

function start(options, input, machine = checkout) {
  const { system, errors } = makeSystem();
  const Machine = fromMachine(machine, options);
  const factory = () => new Machine(input);
  return {
    system,
    errors,
    Machine,
    ref: system.registerChild("shop", "checkout", factory(), { factory }),
  };
}

describe("fromMachine", () => {
  it("events are asks, and the machine's state is in retained topics", async () => {
    const { ref } = start(undefined, 2);
    const [values, statuses] = [record(ref, "value"), record(ref, "status")];
    const state = {
      value: "open",
      context: { total: 5, receipt: null },
      status: "active",
      output: undefined,
    };
    assert.deepEqual(await ref.ask("add", { price: 3 }), [state, null]);
    await ref.ask("review");
    await ref.ask("pay");
    assert.deepEqual(await ref.waitFor("output", Boolean), ["paid 5", null]);
    assert.deepEqual([values, statuses], [["open", "review", "paying", "paid"], [
      "active",
      "done",
    ]]);
    assert.equal((await ref.ask("review"))[0].status, "done");
  });

  it("an event that this state ignores changes nothing; one that none knows is unsupported", async () => {
    const { ref } = start();
    assert.equal((await ref.ask("pay"))[0].value, "open");
    for (
      const type of [
        "refund",
        "helper",
        "toString",
        ...checkout.events.filter((type) => type.startsWith("xstate.")),
      ]
    ) {
      assert.equal(await codeOf(ref.ask(type)), "UNSUPPORTED_ASK", type);
    }
  });

  it("an event that is declared and does nothing is supported", async () => {
    const idle = createMachine({
      initial: "a",
      on: { ping: {} },
      states: { a: {}, b: { on: { barred: undefined, "mouse.*": {} } } },
    });
    const { ref } = start(undefined, undefined, idle);
    for (const type of ["ping", "barred", "mouse.up"]) {
      assert.equal((await ref.ask(type))[0]?.value, "a", type);
    }
  });

  it("a payload cannot change the event's type, and must be an object", async () => {
    const { ref } = start();
    assert.equal((await ref.ask("add", { price: 1, type: "review" }))[0].value, "open");
    assert.match((await ref.ask("add", 1))[1].errmsg, /an object with the event's fields/);
  });

  it("wildcard events are accepted, and emitted ones are published", async () => {
    const { ref } = start();
    const helped = record(ref, "helped");
    await ref.ask("help.size");
    assert.deepEqual([helped, ref.peek("helped")], [
      [{ type: "helped", with: "help.size" }],
      undefined,
    ]);
  });

  it("starts on registration, and stops with the actor", () => {
    const log = [];
    const src = fromCallback(() => (log.push("start"), () => log.push("stop")));
    const { system, Machine } = start(undefined, undefined, createMachine({ invoke: { src } }));
    new Machine();
    system.unregisterChild("shop", "checkout");
    assert.deepEqual(log, ["start", "stop"]);
  });

  it("a machine's error is the ask's, and a crash that restarts from the stored state", async () => {
    const { ref, errors } = start({ persist: persistTo({ storage: new Storage(), key: "k" }) });
    await ref.ask("add", { price: 3 });
    assert.equal(await codeOf(ref.ask("break")), "HANDLER_ERROR");
    assert.equal((await ref.ask("add", { price: 1 }))[0].context.total, 4);
    assert.deepEqual(errors.map(({ source }) => source), ["crash"]);
  });

  it("something that is no machine is refused", () => {
    assert.throws(() => fromMachine({}), /machine must be an XState 5 machine/);
  });
});

describe("a durable machine", () => {
  it(
    "sleeps and wakes in its state, and its delay runs after a restart",
    withClock(async (clock) => {
      const Machine = fromMachine(checkout);
      const { host, store, ref } = startDurable(Machine, { idleMs: 100 });
      await ref.ask("add", { price: 50 });
      await clock.tickAsync(1_000);
      assert.equal((await ref.ask("review"))[0].context.total, 50);
      await clock.tickAsync(1_000);
      await host.close();

      startDurable(Machine, { store, idleMs: 100 });
      await clock.tickAsync(5_001);
      const rows = await store.rows("c/k");
      assert.deepEqual([Object.keys(rows), JSON.parse(rows['topic:"snapshot"']).value], [[
        "meta",
        'topic:"snapshot"',
      ], "open"]);
    }),
  );
});

describe("restoring a machine", () => {
  it("from a snapshot that XState itself persisted", async () => {
    const original = createActor(checkout, { input: 7 }).start();
    const { ref } = start({ snapshot: original.getPersistedSnapshot() });
    assert.equal((await ref.ask("add", { price: 1 }))[0].context.total, 8);
  });

  it("through hydrate, before or after registration, and on hot reload", async () => {
    const first = start(undefined, 7);
    const snapshot = parseSnapshot(serializeSnapshot(first.system.snapshot()));
    const [after, { system: before }] = [start(), makeSystem()];
    for (const system of [before, after.system]) system.hydrate(snapshot);
    const refs = [
      after.ref,
      before.registerChild("shop", "checkout", new first.Machine()),
      first.system.replaceChild("shop", "checkout", new first.Machine()),
    ];
    for (const ref of refs) assert.equal((await ref.ask("add", { price: 1 }))[0].context.total, 8);
  });

  it(
    "from storage, which holds the snapshot alone and is not written at the start",
    withClock(async (clock) => {
      const storage = new Storage();
      const options = { persist: persistTo({ storage, key: "k" }) };
      const first = start(options, 5);
      assert.equal(storage.writes, 0);
      await first.ref.ask("review");
      await first.system.close();
      assert.deepEqual(Object.keys(JSON.parse(storage.items.k).topics), ["snapshot"]);

      const { ref } = start(options);
      await clock.tickAsync(499);
      assert.deepEqual([ref.peek("value"), storage.writes], ["review", 1]);
      await clock.tickAsync(1);
      assert.equal(ref.peek("value"), "open", "the state's delay goes on");
    }),
  );

  it(
    "a restarted delay is cancelled by leaving its state",
    withClock(async (clock) => {
      const first = start(undefined, 5);
      await first.ref.ask("review");
      await first.system.replaceChild("shop", "checkout", new first.Machine()).ask("pay");
      assert.equal(clock.countTimers(), 0);
    }),
  );

  it("a stored snapshot that no longer fits is kept, and migrate can make it fit", async () => {
    const storage = new Storage();
    const persist = persistTo({ storage, key: "k" });
    await start({ persist }).ref.ask("add", { price: 3 });
    const text = storage.items.k;
    const renamed = createMachine({
      context: { total: 0 },
      initial: "shopping",
      states: { shopping: {} },
    });
    const { ref, errors } = start({ persist }, undefined, renamed);
    assert.deepEqual([ref.peek("context"), storage.items.k], [{ total: 0 }, text]);
    assert.match(errors[0].error.message, /Cannot read "k".*'open' does not exist/);

    const migrate = ({ snapshot }) => ({ snapshot: { ...snapshot, value: "shopping" } });
    assert.equal(
      start({ persist, version: 2, migrate }, undefined, renamed).ref.peek("context").total,
      3,
    );
  });
});
