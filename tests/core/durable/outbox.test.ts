// What the contract in tests/contracts/together.js cannot reach: failures on cue, time, and the rows.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { Ask } from "../../../core/actor/ask.ts";
import { LocalHost } from "../../../core/durable/host/local_host.ts";
import { refsTo } from "../../../core/durable/in_process.ts";
import { atomic, defineActor } from "../../../mod.ts";
import { codeOf } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";
import { fill, sleep, spyStore } from "../../support/durable.ts";

const [MINUTE, DAY] = [60_000, 86_400_000];

const Log = defineActor({
  state: (first) => ({ lines: first ? [first] : [] }),
  asks: {
    note: (c, line) => c.set({ lines: [...c.state.lines, line] }),
    busy: (_, ms) => sleep(ms),
    lines: (c) => c.state.lines,
  },
});

function tell(c, [to, ...lines]) {
  for (const line of lines) c.ref("log", to).tell("note", line);
}

const Sender = defineActor({
  asks: {
    tell,
    tellAtomically: atomic(tell),
    toAll: (c, count) => Array.from({ length: count }, (_, key) => tell(c, [`${key}`, key])).length,
    toVault: (c, line) => c.ref("vault", "v", { input: new Date(0) }).tell("note", line),
    toClass: (c) => c.ref(Log, "a").tell("note", "by class"),
    unstorable: (c) => tell(c, ["a", () => {}]),
  },
});

const ACTORS = { sender: Sender, log: Log, vault: defineActor({ create: "explicit" }) };

function start(store = spyStore(), options = {}) {
  const errors = [];
  const onError = (error, { source }) => void errors.push([source, error.errcode, error.errmsg]);
  const engine = new LocalHost({ actors: ACTORS, onError, ...options }, store);
  const { ref } = refsTo(engine, options.actors ?? ACTORS);
  return {
    store,
    errors,
    engine,
    ref,
    sender: refsTo(engine, ACTORS).ref("sender", "s"),
    lines: async (key = "a") => (await ref("log", key).ask("lines"))[0],
    kinds: async (id) => Object.keys(await store.rows(id)).map((key) => key.split(":")[0]).sort(),
    kill: () => engine.halt({ errcode: "KILLED" }),
  };
}

const formatOf = async (store, id) => JSON.parse((await store.rows(id)).meta).greenroom;

/** Makes the commit that stores that a tell was delivered hang. */
function loseReceipts(store) {
  store.before = (changes) =>
    changes.some(({ rows }) => [...rows].some(([key, text]) => /^tell/.test(key) && !text)) &&
    new Promise(() => {});
}

describe("an actor's outbox", () => {
  const test = (title, body) => it(title, withClock(body));

  test("leaves no record on either side, and the sender in format 1", async (clock) => {
    const { sender, store, kinds, ref, errors } = start();
    await sender.ask("tell", ["a", 1, 2]);
    assert.equal(await formatOf(store, "sender/s"), 2);
    await clock.tickAsync(5 * MINUTE);
    await ref("log", "a").ask("note", 3);
    assert.deepEqual([await kinds("sender/s"), await kinds("log/a")], [["meta"], [
      "meta",
      "topic",
    ]]);
    assert.deepEqual([await formatOf(store, "sender/s"), errors], [1, []]);
  });

  test("leaves nothing of an erased sender, or of an erased receiver", async (clock) => {
    const { sender, store, kinds, ref } = start();
    await sender.ask("tell", ["a", 1]);
    await clock.tickAsync(1);
    await Promise.all([sender.destroy(), ref("log", "a").destroy()]);
    await clock.tickAsync(5 * MINUTE);
    assert.deepEqual([await kinds("sender/s"), await kinds("log/a")], [[], []]);
    assert.deepEqual((await store.due(-1, Infinity)).actors, []);
  });

  test("repeats nothing after a kill and a year, though the receiver was erased", async (clock) => {
    const first = start();
    loseReceipts(first.store);
    await first.sender.ask("tell", ["a", 1]);
    await clock.tickAsync(1);
    first.kill();
    first.store.before = undefined;
    // A host without the sender's type, which therefore cannot finish.
    const second = start(first.store, { actors: { log: Log } });
    await clock.tickAsync(1);
    assert.deepEqual(await second.lines(), [1]);
    await second.ref("log", "a").destroy();
    await second.kill();
    clock.setSystemTime(Date.now() + 365 * DAY);
    const third = start(first.store);
    await clock.tickAsync(MINUTE);
    assert.deepEqual(await third.ref("log", "a").exists(), [false, null]);
    assert.deepEqual([await third.kinds("sender/s"), third.errors], [["meta"], []]);
  });

  test("of a replaced host is not believed once the receiver has forgotten the lane", async (clock) => {
    const { sender, engine, lines, ref } = start();
    const execute = engine.execute.bind(engine);
    const sent = [];
    engine.execute = (ask, command) => (sent.push([ask.payload, command]), execute(ask, command));
    await sender.ask("tell", ["a", 1]);
    await clock.tickAsync(1);
    const [delivery, command] = sent.find(([, { operation }]) => operation === "tell");
    const again = () => execute(new Ask("log/a", "tell", delivery), command);
    await clock.tickAsync(MINUTE);
    assert.deepEqual(await again(), [1, null]);
    await clock.tickAsync(4 * MINUTE);
    await ref("log", "a").ask("note", 2);
    assert.deepEqual([await codeOf(again()), await lines()], ["TIMEOUT", [1, 2]]);
  });

  test("waits for a full receiver, in order, and holds up no other", async (clock) => {
    const { sender, ref, lines, errors } = start(undefined, { queue: { maxMessages: 3 } });
    await ref("log", "a").send("busy", DAY);
    await sender.ask("tell", ["a", 1, 2, 3]);
    await clock.tickAsync(1);
    await sender.ask("tell", ["a", 4, 5]);
    await sender.ask("tell", ["b", "other"]);
    await clock.tickAsync(1);
    assert.deepEqual(await lines("b"), ["other"]);
    await clock.tickAsync(DAY + 2 * MINUTE);
    assert.deepEqual([await lines(), await sender.failedMessages()], [[1, 2, 3, 4, 5], [[], null]]);
    assert.deepEqual(errors.at(-2).slice(0, 2), ["tell", "MAILBOX_FULL"]);
    assert.match(errors.at(-2)[2], /^Cannot tell "log\/a"\. .* tried again in 60000 ms/);
  });

  test("waits for a receiver that cannot start", async (clock) => {
    const Broken = defineActor({ state: () => assert.fail("A bad deployment") });
    const first = start(undefined, { actors: { ...ACTORS, log: Broken } });
    await first.sender.ask("tell", ["a", 1]);
    await clock.tickAsync(30 * MINUTE);
    await first.kill();
    const second = start(first.store);
    await clock.tickAsync(2 * MINUTE);
    assert.deepEqual(await second.lines(), [1]);
  });

  test("has a bound for each receiver, at which an atomic handler changes nothing", async (clock) => {
    const { sender, lines } = start(undefined, { queue: { maxMessages: 3 } });
    const [, error] = await sender.ask("tellAtomically", ["a", 1, 2, 3, 4]);
    assert.match(error.errmsg, /^3 messages to "log\/a" are undelivered, which is the limit/);
    await clock.tickAsync(MINUTE);
    assert.deepEqual(await lines(), []);
  });

  test("reaches more receivers than it delivers to at a time", async (clock) => {
    const { sender, lines } = start();
    await sender.ask("toAll", 250);
    await clock.tickAsync(1);
    for (const key of [0, 100, 249]) assert.deepEqual(await lines(`${key}`), [key]);
  });

  test("keeps what is set aside when its actor is erased, until that is discarded", async (clock) => {
    const { sender, errors, kinds, store } = start();
    await sender.ask("toVault", "lost?");
    await clock.tickAsync(MINUTE);
    assert.match(errors.at(-1)[2], /"vault\/v" does not exist.* It is set aside/);
    assert.equal(await formatOf(store, "sender/s"), 2);
    await sender.destroy();
    const [[{ id, payload, attempts }]] = await sender.failedMessages();
    assert.deepEqual([payload, attempts, await sender.exists()], ["lost?", 5, [false, null]]);
    assert.deepEqual(await sender.discard(id), [true, null]);
    assert.deepEqual([await kinds("sender/s"), await kinds("vault/v")], [[], []]);
  });

  test("is set aside at a receiver that is erased before it has run", async (clock) => {
    const { sender, ref, errors, lines, kinds } = start();
    const log = ref("log", "a");
    await log.send("busy", DAY);
    await sender.ask("tell", ["a", 1, 2]);
    await clock.tickAsync(1);
    await log.destroy();
    await clock.tickAsync(10 * MINUTE);
    assert.match(errors.at(-1)[2], /It had not run 2 of the messages that it was told/);
    const [[first, second]] = await log.failedMessages();
    assert.deepEqual([first.payload, second.error.errcode, await log.exists()], [
      1,
      "ACTOR_STOPPED",
      [false, null],
    ]);
    await log.discard(first.id);
    await log.resend(second.id);
    await clock.tickAsync(1);
    assert.deepEqual([await lines(), await kinds("log/a")], [[2], ["meta", "topic"]]);
  });

  test("says that one may have arrived, if its receiver's type is gone since", async (clock) => {
    const first = start();
    loseReceipts(first.store);
    await first.sender.ask("tell", ["a", 1]);
    await clock.tickAsync(1);
    first.kill();
    first.store.before = undefined;
    const { sender } = start(first.store, { actors: { sender: Sender } });
    await clock.tickAsync(MINUTE);
    const [[{ error, to }]] = await sender.failedMessages();
    assert.deepEqual([error.errcode, to], ["INTERRUPTED", { type: "log", key: "a" }]);
  });

  test("refuses a payload that cannot be stored, and a class that names no one type", async () => {
    const { sender } = start(undefined, { actors: { ...ACTORS, other: Log } });
    assert.match((await sender.ask("unstorable"))[1].errmsg, /payload.*function/);
    assert.match((await sender.ask("toClass"))[1].errmsg, /given as one of log,other/);
    const lacking = start(undefined, { actors: { sender: Sender } }).sender;
    for (const ask of ["toClass", "toVault"]) {
      assert.match(
        (await lacking.ask(ask))[1].errmsg,
        /must be a type or a class that is in the host's actors \(sender\)/,
      );
    }
  });

  test("lets a burst of messages share commits", async (clock) => {
    const { sender, store, lines } = start();
    const all = Array.from({ length: 200 }, (_, index) => index);
    await sender.ask("tell", ["a", ...all]);
    await clock.tickAsync(1);
    assert.deepEqual(await lines(), all);
    assert.ok(store.commits.length < 50, `${store.commits.length} commits`);
  });

  test("goes on from the rows of its fixture", async (clock) => {
    const file = new URL("../../fixtures/durable_format_2_outbox.json", import.meta.url);
    const store = spyStore();
    await fill(store, JSON.parse(readFileSync(file, "utf8")));
    const { sender, lines, ref } = start(store);
    await clock.tickAsync(MINUTE);
    assert.deepEqual([await lines(), await lines("b")], [[1, new Set([2])], ["first", "orphan"]]);
    assert.deepEqual((await sender.failedMessages())[0].map(({ to }) => to.type), ["vault"]);
    assert.deepEqual(await ref("log", "doomed").exists(), [false, null]);
    assert.deepEqual(await store.rows("log/doomed"), {});
  });
});
