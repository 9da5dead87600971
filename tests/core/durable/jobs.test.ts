import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { codeOf, record } from "../../support/actors.ts";
import { stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, sleep, startDurable } from "../../support/durable.ts";

const DAY = 86_400_000;
const test = (title, body) => it(title, withClock(body));

/** An actor whose ask `note` logs its payload and the time since this call. */
function noting(more = {}) {
  const began = Date.now();
  const notes = [];
  const note = (_, payload) => void notes.push([Date.now() - began, payload]);
  return { notes, Class: counterClass([], { ...more, asks: { note, ...more.asks } }) };
}

describe("a durable schedule", () => {
  test("is committed with the state", async () => {
    const both = (c) => (c.set({ note: "x" }), c.schedule.after(5, "add"));
    const { ref, store } = startDurable(counterClass([], { asks: { both } }));
    await ref.ask("get");
    const [id] = await ref.ask("both");
    assert.deepEqual(store.commits.slice(1), [['topic:"note"', `timer:"${id}"`]]);
  });

  test("fires on time and in order while the actor is awake or asleep, even months away", async (clock) => {
    const { Class, notes } = noting();
    const { ref, store } = startDurable(Class, { idleMs: 1_000 });
    const orders = [
      ["after", 90 * DAY, "note", new Date(5)],
      ["at", Date.now() + 5_000, "note", "a"],
      ["after", 5_000, "note", "b"],
      ["after", 10, "note", "soon"],
    ];
    for (const order of orders) await ref.ask("schedule", order);
    await clock.runAllAsync();
    assert.deepEqual(notes, [[10, "soon"], [5_000, "a"], [5_000, "b"], [90 * DAY, new Date(5)]]);
    assert.equal((await store.read("c/k")).wakeAt, undefined);
  });

  test("fires after a restart with no ask to wake it, for many actors", async (clock) => {
    const { Class, notes } = noting();
    const { host, store } = startDurable(Class);
    await Promise.all(
      Array.from(
        { length: 250 },
        (_, n) => host.ref("c", `${n}`).ask("schedule", ["after", n ? 100 : 5_000, "note", n]),
      ),
    );
    await host.close();
    await clock.tickAsync(1_000);
    startDurable(Class, { store });
    await clock.runAllAsync();
    assert.deepEqual([
      new Set(notes.map(([, n]) => n)).size,
      notes.length,
      notes[0][0],
      notes.at(-1),
    ], [250, 250, 1_000, [5_000, 0]]);
  });

  test("collapses the missed runs of every into one, and init() adds it only once", async (clock) => {
    const { Class, notes } = noting({ init: (c) => c.schedule.every(1_000, "note") });
    const { host, store, ref } = startDurable(Class, { idleMs: 100 });
    await ref.ask("get");
    await clock.tickAsync(2_500);
    await host.close();
    await clock.tickAsync(10_000);
    startDurable(Class, { store });
    await clock.tickAsync(1_600);
    assert.deepEqual(notes.map(([time]) => time), [1_000, 2_000, 12_500, 13_000, 14_000]);
  });

  test("takes a new interval for a repeating ask in place of the old", async (clock) => {
    const { Class, notes } = noting({ asks: { slower: (c) => c.schedule.every(700, "slower") } });
    const { ref, store } = startDurable(Class);
    const ids = [
      await ref.ask("schedule", ["every", 100, "note"]),
      await ref.ask("schedule", ["every", 400, "note"]),
    ];
    const [own] = await ref.ask("schedule", ["every", 500, "slower"]);
    await clock.tickAsync(900);
    assert.deepEqual([ids[0], notes.map(([time]) => time)], [ids[1], [400, 800]]);
    assert.equal(JSON.parse((await store.rows("c/k"))[`timer:"${own}"`]).every, 700);
  });

  test("runs an ask on the next host if close() cut it short before any change", async (clock) => {
    let runs = 0;
    const work = (c) => ++runs === 1 ? new Promise(() => {}) : c.set({ count: 5 });
    const Class = counterClass([], { asks: { work } });
    const { host, store, ref } = startDurable(Class, { pendingTimeoutMs: 50 });
    await ref.ask("schedule", ["after", 10, "work"]);
    await clock.tickAsync(10);
    await Promise.all([host.close(), clock.tickAsync(50)]);
    const restarted = startDurable(Class, { store });
    await clock.runAllAsync();
    assert.deepEqual([runs, await restarted.ref.ask("get")], [2, [5, null]]);
  });

  test("can be cancelled after a restart, and by its own handler", async (clock) => {
    const { Class, notes } = noting({
      asks: { once: (c) => (notes.push("once"), c.schedule.cancel(c.state.note)) },
    });
    const { host, store, ref } = startDurable(Class);
    const [[first], [second]] = [
      await ref.ask("schedule", ["after", 100, "note"]),
      await ref.ask("schedule", ["every", 100, "once"]),
    ];
    await ref.ask("set", { note: second });
    await host.close();
    assert.deepEqual(await startDurable(Class, { store }).ref.ask("schedule", ["cancel", first]), [
      true,
      null,
    ]);
    await clock.runAllAsync();
    assert.deepEqual(notes, ["once"]);
  });

  test("runs a failing or crashing ask once, and reports it", async (clock) => {
    const asks = { fail: (c) => c.fail("NO"), spoil: (c) => (c.set({ count: 9 }), c.crash()) };
    const { ref, errors } = startDurable(counterClass([], { asks }));
    for (const name of ["fail", "spoil", "add"]) await ref.ask("schedule", ["after", 10, name]);
    await clock.runAllAsync();
    assert.deepEqual(errors.map(({ source, error }) => error.errcode ?? source).sort(), [
      "INTERRUPTED",
      "NO",
      "crash",
    ]);
    assert.deepEqual(await ref.ask("get"), [1, null]);
  });

  test("is not lost to a commit that fails, nor retried at full speed", async (clock) => {
    const { ref, store, errors } = startDurable(counterClass());
    const counts = record(ref, "count");
    await ref.ask("schedule", ["after", 10, "add"]);
    store.before = () => Promise.reject("Disk full");
    await clock.tickAsync(12_000);
    store.before = undefined;
    await clock.tickAsync(60_000);
    assert.deepEqual([counts, errors.length], [[0, 1], 3]);
  });
});

describe("send", () => {
  test("resolves once the message is stored, and not when it has run", async (clock) => {
    const { ref, store } = startDurable(
      counterClass([], { asks: { slow: (c) => sleep(100).then(() => c.set({ count: 1 })) } }),
    );
    const gate = Promise.withResolvers();
    store.before = () => gate.promise;
    const sending = ref.send("slow");
    assert.equal(await stateOf(sending), "pending");
    gate.resolve();
    assert.deepEqual([await sending, ref.peek("count")], [[undefined, null], 0]);
    await clock.tickAsync(100);
    assert.deepEqual([ref.peek("count"), Object.keys(await store.rows("c/k")).length], [1, 3]);
  });

  test("keeps the order, retries a throw with backoff, and then sets the message aside", async (clock) => {
    let broken = true;
    const { Class, notes } = noting({
      asks: { flaky: (_, n) => (notes.push([Date.now() - began, n]), broken && JSON.parse("{")) },
    });
    const began = Date.now();
    const { host, store, ref, errors } = startDurable(Class, {
      queue: { maxAttempts: 3 },
      idleMs: 100,
    });
    await Promise.all([ref.send("note", 1), ref.send("flaky", 2n), ref.send("note", 3)]);
    await clock.runAllAsync();
    assert.deepEqual(notes.splice(0), [[0, 1], [0, 2n], [1_000, 2n], [3_000, 2n], [3_000, 3]]);
    assert.deepEqual(errors.map(({ source }) => source), ["send", "send", "send"]);
    await host.close();

    const again = startDurable(Class, { store }).ref;
    const [[{ id, asktype, payload, attempts, error }]] = await again.failedMessages();
    assert.deepEqual([asktype, payload, attempts, error.errdata.name], [
      "flaky",
      2n,
      3,
      "SyntaxError",
    ]);
    broken = false;
    assert.deepEqual([await again.resend(id), await again.resend(id)], [[true, null], [
      false,
      null,
    ]]);
    await clock.tickAsync(1);
    assert.deepEqual([notes.length, await again.failedMessages()], [1, [[], null]]);
  });

  test("takes a handler's own error for an answer", async (clock) => {
    const { ref, errors } = startDurable(
      counterClass([], { asks: { no: (c) => c.fail("DECLINED") } }),
    );
    await ref.send("no");
    await clock.runAllAsync();
    assert.deepEqual([errors.map(({ error }) => error.errcode), await ref.failedMessages()], [[
      "DECLINED",
    ], [[], null]]);
  });

  test("a message that crashes its actor is set aside too", async (clock) => {
    const { ref } = startDurable(
      counterClass([], { asks: { spoil: (c) => (c.set({ count: 9 }), c.crash()) } }),
      { queue: { maxAttempts: 2 } },
    );
    await Promise.all([ref.send("spoil"), ref.send("add")]);
    await clock.runAllAsync();
    assert.deepEqual([(await ref.failedMessages())[0].length, await ref.ask("get")], [1, [
      1,
      null,
    ]]);
  });

  test("so is one that crashes it before it has changed anything", async (clock) => {
    const { ref } = startDurable(counterClass([], { asks: { spoil: (c) => c.crash() } }), {
      queue: { maxAttempts: 2 },
    });
    await ref.send("spoil");
    await clock.runAllAsync();
    assert.deepEqual((await ref.failedMessages())[0].map(({ attempts }) => attempts), [2]);
  });

  test("is bounded, counting what is set aside until that is discarded", async (clock) => {
    const { ref } = startDurable(counterClass(), { queue: { maxMessages: 2, maxAttempts: 1 } });
    await Promise.all([ref.send("typo"), ref.send("typo")]);
    await clock.runAllAsync();
    assert.equal(await codeOf(ref.send("add")), "MAILBOX_FULL");
    await ref.discard((await ref.failedMessages())[0][0].id);
    assert.deepEqual(await ref.send("add"), [undefined, null]);
  });

  test("a message that was under way when the host ended runs after the restart", async (clock) => {
    let runs = 0;
    const Class = counterClass([], {
      asks: { work: (c) => ++runs === 1 ? new Promise(() => {}) : c.set({ count: 5 }) },
    });
    const { store, ref } = startDurable(Class);
    await ref.send("work");
    const restarted = startDurable(Class, { store });
    await clock.tickAsync(1);
    assert.deepEqual([runs, await restarted.ref.ask("get")], [2, [5, null]]);
  });
});
