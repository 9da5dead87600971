import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { durableActors } from "../../../core/durable/mod.ts";
import { Heap } from "../../../core/durable/parts/jobs/heap.ts";
import { rateLimit } from "../../../core/middleware/mod.ts";
import { Actor, atomic } from "../../../mod.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, serveOn, sleep, spyStore, startDurable } from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const test = (title, body) => it(title, withClock(body));
const never = () => new Promise(() => {});
const count = async (ref) => (await ref.ask("get"))[0];
const aside = async (ref) => (await ref.failedMessages())[0];
const messages = (errors) => errors.map(({ error }) => error.errmsg ?? error.message).join("\n");
const plan = (c, n) => {
  while (n--) c.schedule.after(10, "add");
};

/** A host on a view of the store that stops for good on `kill()`. Nothing of it is stored after that. */
function mortal(Class, store, options) {
  let dead = false;
  const view = { ...store, commit: (...args) => dead ? never() : store.commit(...args) };
  return { ...startDurable(Class, { store: view, ...options }), kill: () => void (dead = true) };
}

describe("work that is turned away", () => {
  test("by a rate limit is tried again until it has all run", async (clock) => {
    const middleware = [rateLimit({ limit: 10, asks: ["add"] })];
    const { ref, errors } = startDurable(counterClass([], { asks: { plan } }), { middleware });
    await ref.ask("plan", 200);
    await Promise.all(Array.from({ length: 30 }, () => ref.send("add")));
    await clock.tickAsync(2 * MINUTE);
    assert.deepEqual([await count(ref), await aside(ref)], [230, []]);
    assert.ok(errors.length < 1_500, `${errors.length} refusals`);
    assert.match(errors[0].error.errmsg, /It is tried again in \d+ ms/);
  });

  test("by a full mailbox is tried again", async (clock) => {
    const Class = counterClass([], { asks: { plan, slow: () => sleep(50) } });
    const { ref } = startDurable(Class, { maxQueuedAsks: 2 });
    await ref.ask("plan", 6);
    ref.ask("slow");
    await clock.tickAsync(5_000);
    assert.equal(await count(ref), 6);
  });

  test("for good is set aside, and can be sent again", async (clock) => {
    let shut = true;
    const middleware = [
      (_, next) => (ask, payload) =>
        shut && ask === "add" ? [null, { errcode: "SHUT", errmsg: "Shut." }] : next(ask, payload),
    ];
    const { ref, errors } = startDurable(counterClass(), { middleware });
    await ref.ask("schedule", ["after", 10, "add", 3]);
    await clock.tickAsync(MINUTE);
    const [{ id, asktype, payload, attempts, error }] = await aside(ref);
    assert.deepEqual([asktype, payload, attempts, error.errcode], ["add", 3, 5, "SHUT"]);
    assert.match(errors.at(-1).error.errmsg, /set aside/);
    shut = false;
    await ref.resend(id);
    await clock.tickAsync(1);
    assert.deepEqual([await count(ref), await aside(ref)], [3, []]);
  });

  test("does not run if it is cancelled while it waits in the mailbox", async (clock) => {
    const late = async (c) => {
      const id = c.schedule.after(1, "add");
      await sleep(10);
      return c.schedule.cancel(id);
    };
    const { ref } = startDurable(counterClass([], { asks: { late } }));
    const reply = ref.ask("late");
    await clock.tickAsync(20);
    assert.deepEqual([await reply, await count(ref)], [[true, null], 0]);
  });
});

describe("work that the code cannot run", () => {
  const pay = (c) => c.set({ count: c.state.count + 1 });
  const Right = counterClass([], { version: 2, asks: { pay } });
  class Lacking extends Actor {
    static version = 2;
  }
  const wrong = {
    "a removed ask": { c: counterClass([], { version: 2 }) },
    "an ask that a class lacks": { c: Lacking },
    "a removed type": { other: Right },
    "a rolled-back version": { c: counterClass() },
    "an init that throws": { c: counterClass([], { version: 2, init: () => JSON.parse("{") }) },
  };
  for (const [name, actors] of Object.entries(wrong)) {
    for (const way of ["after", "every", "send"]) {
      test(`(${name}, ${way}) backs off to an hour, and runs once the code is right`, async (clock) => {
        const first = startDurable(Right);
        const { store } = first;
        const sent = way === "send"
          ? first.ref.send("pay")
          : first.ref.ask("schedule", [way, 1_000, "pay"]);
        await Promise.all([sent, first.host.close()]);

        const times = [];
        const host = durableActors({ store, actors, onError: () => times.push(Date.now()) });
        await clock.tickAsync(8 * HOUR);
        await host.close();
        const gaps = times.slice(1).map((time, index) => time - times[index]);
        assert.ok(times.length < 25, `${times.length} reports`);
        assert.deepEqual([Math.max(...gaps), gaps.at(-1)], [HOUR, HOUR]);

        const { ref } = startDurable(Right, { store });
        assert.deepEqual(await ref.ask("set", {}), [undefined, null]);
        await clock.tickAsync(500);
        assert.deepEqual([await count(ref), await aside(ref)], [1, []]);
      });
    }
  }

  test("runs at the next wake if it was sent while the code lacked it", async (clock) => {
    const first = startDurable(wrong["a removed ask"].c);
    await first.ref.send("pay");
    await clock.runAllAsync();
    await first.host.close();
    const { ref } = startDurable(Right, { store: first.store });
    assert.deepEqual([await ref.waitFor("count", Boolean), await aside(ref)], [[1, null], []]);
  });

  test("is tried within the hour although nobody asks the actor", async (clock) => {
    const first = startDurable(Right);
    const { store } = first;
    await first.ref.ask("schedule", ["after", 10, "pay"]);
    await Promise.all([first.ref.send("pay"), first.ref.send("add", 10), first.host.close()]);
    const second = startDurable(wrong["a removed ask"].c, { store });
    await clock.tickAsync(3 * HOUR);
    assert.deepEqual([await count(second.ref), (await aside(second.ref)).length], [10, 1]);
    await second.host.close();
    startDurable(Right, { store });
    await clock.tickAsync(HOUR);
    assert.equal((await store.rows("c/k"))['topic:"count"'], "12");
  });
});

describe("work that a kill has cut", () => {
  const halves = async (
    c,
  ) => (c.set({ count: c.state.count + 1 }), await sleep(100), c.set({ note: "done" }));

  for (const way of ["after", "every"]) {
    test(`is set aside and reported if it was scheduled by ${way}, and had changed something`, async (clock) => {
      const [Class, store] = [counterClass([], { asks: { halves } }), spyStore()];
      const first = mortal(Class, store);
      await first.ref.ask("schedule", [way, 1_000, "halves", "x"]);
      await clock.tickAsync(1_050);
      first.kill();
      const { ref, errors } = startDurable(Class, { store });
      await clock.tickAsync(500);
      assert.deepEqual(errors.map(({ source, error }) => [source, error.errcode]), [[
        "schedule",
        "INTERRUPTED",
      ]]);
      const failed = (await aside(ref)).map(({ asktype, payload }) => [asktype, payload]);
      assert.deepEqual([failed, await count(ref)], [[["halves", "x"]], 1]);
      await clock.tickAsync(600);
      assert.equal(await count(ref), way === "every" ? 2 : 1);
    });
  }

  test("runs again if it had changed nothing, whatever a concurrent ask had", async (clock) => {
    const late = (c) => sleep(100).then(() => c.set({ note: c.state.note + "ran" }));
    const [Class, store] = [counterClass([], { asks: { late }, concurrent: ["add"] }), spyStore()];
    const first = mortal(Class, store);
    await first.ref.ask("schedule", ["after", 10, "late"]);
    await clock.tickAsync(20);
    await first.ref.ask("add");
    first.kill();
    const { ref } = startDurable(Class, { store });
    await clock.tickAsync(500);
    assert.deepEqual([await ref.waitFor("note"), await aside(ref)], [["ran", null], []]);
  });

  test("runs again if it is a message, and the report says that", async (clock) => {
    const [Class, store] = [counterClass([], { asks: { halves } }), spyStore()];
    const first = startDurable(Class, { store, pendingTimeoutMs: 5 });
    await first.ref.send("halves");
    await Promise.all([first.host.close(), clock.tickAsync(5)]);
    const second = mortal(Class, store);
    await clock.tickAsync(1_050);
    second.kill();
    const third = startDurable(Class, { store });
    await clock.tickAsync(500);
    assert.equal(await count(third.ref), 3);
    for (const { errors } of [first, third]) {
      assert.match(messages(errors), /It runs again, with the changes/);
    }
  });

  test("is set aside if it is a hook, and resend runs the hook", async (clock) => {
    const heard = [];
    const onConnect = (c, connection) => (heard.push(connection), halves(c));
    const [Class, store] = [counterClass([], { onConnect }), spyStore()];
    const connection = { id: "link", caller: { id: "u1", type: "client" } };
    const first = await serveOn(new Hub().transport(), Class, store);
    first.engine.connect("c/k", connection);
    await clock.tickAsync(50);
    await first.kill();
    const { ref, errors } = startDurable(Class, { store });
    await clock.tickAsync(1);
    const [{ id, asktype }] = await aside(ref);
    await ref.resend(id);
    await clock.tickAsync(100);
    assert.deepEqual([asktype, errors[0].source, heard], ["onConnect", "connection", [
      connection,
      connection,
    ]]);
  });
});

describe("a job that takes the process down", () => {
  for (const way of ["send", "schedule"]) {
    test(`by ${way} is set aside after maxAttempts, and its neighbours are not`, async (clock) => {
      const store = spyStore();
      let deaths = 0;
      function start() {
        const poison = () => void (host.dead ||= (host.kill(), ++deaths));
        const slow = (c) => sleep(50).then(() => c.set({ count: c.state.count + 1 }));
        const host = mortal(counterClass([], { asks: { poison, slow } }), store);
        return host;
      }
      const first = start();
      await first.host.ref("c", "neighbour").send("slow");
      await (way === "send"
        ? first.ref.send("poison")
        : first.ref.ask("schedule", ["after", 0, "poison"]));
      let last;
      for (let starts = 0; starts < 8; starts++) {
        await clock.tickAsync(starts ? 3_000 : 1);
        last = start();
      }
      const [{ asktype, attempts }, ...others] = await aside(last.ref);
      assert.deepEqual([deaths, asktype, attempts, others], [5, "poison", 5, []]);
      assert.equal(await count(last.host.ref("c", "neighbour")), 1);
    });
  }

  test("is set aside without the messages behind it running twice", async (clock) => {
    const store = spyStore();
    let host;
    const poison = () => host.kill();
    const slow = (c) => sleep(50).then(() => c.set({ count: c.state.count + 1 }));
    const Class = counterClass([], { asks: { poison, slow }, concurrent: ["slow"] });
    host = mortal(Class, store);
    await Promise.all(["poison", "add", "slow"].map((name) => host.ref.send(name)));
    for (let starts = 0; starts < 6; starts++) {
      await clock.tickAsync(3_000);
      host = mortal(Class, store);
    }
    await clock.tickAsync(3_000);
    assert.deepEqual([await count(host.ref), (await aside(host.ref)).length], [2, 1]);
  });

  test("does not let later scheduled asks pass the ones that it is sought among", async (clock) => {
    const store = spyStore();
    const done = [];
    const ship = atomic((_, n) => sleep(600).then(() => void done.push(n)));
    const Class = counterClass([], { asks: { ship } });
    let host = mortal(Class, store);
    for (const n of [0, 1, 2, 3, 4, 5]) {
      await host.ref.ask("schedule", ["after", (n < 3 ? 50 : 4_000) + n, "ship", n]);
    }
    for (const down of [0, 0, 5_000]) {
      await clock.tickAsync(400);
      host.kill();
      await clock.tickAsync(down + 600);
      done.length = 0;
      host = mortal(Class, store);
    }
    await clock.tickAsync(10_000);
    assert.deepEqual(done, [0, 1, 2, 3, 4, 5]);
  });

  test("is not what orderly restarts are taken for", async (clock) => {
    const [Class, store] = [counterClass([], { asks: { never } }), spyStore()];
    for (let starts = 0; starts < 8; starts++) {
      const { host, ref } = startDurable(Class, { store, pendingTimeoutMs: 5 });
      await (starts ? clock.tickAsync(1) : ref.send("never"));
      assert.deepEqual(await aside(ref), []);
      await Promise.all([host.close(), clock.tickAsync(5)]);
    }
  });
});

describe("a job that fails", () => {
  for (const way of ["send", "schedule"]) {
    test(`by ${way} takes effect once if it is atomic, with one key for all its runs`, async (clock) => {
      const keys = [];
      const debit = atomic((c) => {
        c.set({ count: c.state.count - 1 });
        if (keys.push(c.idempotencyKey) < 7) throw new Error("The bank is down.");
      });
      const { ref } = startDurable(counterClass([], { asks: { debit } }), { idleMs: 100 });
      await (way === "send" ? ref.send("debit") : ref.ask("schedule", ["after", 0, "debit"]));
      await clock.tickAsync(MINUTE);
      assert.deepEqual([await count(ref), keys.length], [0, 5]);
      await ref.resend((await aside(ref))[0].id);
      await clock.tickAsync(MINUTE);
      assert.deepEqual([await count(ref), keys.length, new Set(keys).size], [-1, 7, 1]);
    });
  }

  test("is judged by its handler, however middleware rewords the error", async (clock) => {
    const wordings = [
      ([data, error]) => [data, error && { ...error, errcode: "INTERNAL" }],
      ([data, error]) => [{ data, ok: !error }, null],
    ];
    for (const reword of wordings) {
      let runs = 0;
      const flaky = atomic((c) =>
        ++runs % 2 ? JSON.parse("{") : c.set({ count: c.state.count + 1 })
      );
      const middleware = [(_, next) => (ask, payload) => next(ask, payload).then(reword)];
      const { ref, errors } = startDurable(counterClass([], { asks: { flaky } }), { middleware });
      await ref.send("flaky");
      await ref.ask("schedule", ["after", 5_000, "flaky"]);
      await clock.tickAsync(10_000);
      assert.deepEqual([ref.peek("count"), errors.length], [2, 2]);
    }
  });

  test("only in its reply, or in middleware after it, does not run again", async (clock) => {
    const odd = (c) => (c.set({ count: c.state.count + 1 }), () => {});
    const passOn = (c) => (c.set({ count: c.state.count + 1 }), c.fail("TIMEOUT"));
    const middleware = [(_, next) => async (ask, payload) => {
      const result = await next(ask, payload);
      return ask === "add" ? JSON.parse("{") : result;
    }];
    const { ref, errors } = startDurable(counterClass([], { asks: { odd, passOn } }), {
      middleware,
    });
    for (const name of ["odd", "passOn", "add"]) await ref.send(name);
    await clock.tickAsync(MINUTE);
    assert.deepEqual([await count(ref), errors.map(({ error }) => error.errcode)], [3, [
      "TIMEOUT",
      "HANDLER_ERROR",
    ]]);
  });

  test("in middleware that gives up early does not run again while it is at work", async (clock) => {
    const slow = (c) => sleep(5_000).then(() => c.set({ count: c.state.count + 1 }));
    const giveUp = () => sleep(10).then(() => [null, { errcode: "TIMEOUT" }]);
    const middleware = [
      (_, next) => (ask, payload) => Promise.race([next(ask, payload), giveUp()]),
    ];
    const { ref } = startDurable(counterClass([], { asks: { slow } }), { middleware });
    await ref.send("slow");
    await clock.tickAsync(MINUTE);
    assert.equal(await count(ref), 1);
  });
});

describe("the order of jobs", () => {
  it("is that of a sorted list", () => {
    fc.assert(
      fc.property(fc.array(fc.option(fc.nat(50))), (steps) => {
        const [heap, list] = [new Heap((a, b) => a - b), []];
        for (const step of steps) {
          if (step === null) (heap.size && heap.removeFirst(), list.shift());
          else (heap.add(step), list.push(step), list.sort((a, b) => a - b));
          assert.equal(heap.first, list[0]);
        }
      }),
      { seed: 18 },
    );
  });

  test("holds for 10,000, and when most are cancelled", async (clock) => {
    const ran = [];
    const many = (c) => {
      const ids = Array.from(
        { length: 10_000 },
        (_, n) => c.schedule.after(1 + n * 7 % 10, "note", n),
      );
      assert.throws(() => c.schedule.after(1, "note"), /10000 scheduled asks/);
      ids.forEach((id, n) => n % 9 && c.schedule.cancel(id));
      c.schedule.after(20, "note", -1);
    };
    const { ref } = startDurable(
      counterClass([], { asks: { many, note: (_, n) => void ran.push(n) } }),
    );
    assert.deepEqual(await ref.ask("many"), [undefined, null]);
    await clock.tickAsync(20);
    const kept = Array.from({ length: 1_112 }, (_, n) => n * 9);
    assert.deepEqual(ran, [...kept.sort((a, b) => a * 7 % 10 - b * 7 % 10), -1]);
  });

  test("follows the wall clock when timers have stood still", async (clock) => {
    for (const idleMs of [10, 24 * HOUR]) {
      const { ref, store } = startDurable(counterClass(), { idleMs });
      await ref.ask("schedule", ["after", 8 * HOUR, "add"]);
      await clock.tickAsync(5 * MINUTE);
      clock.setSystemTime(Date.now() + 9 * HOUR);
      await clock.tickAsync(MINUTE + 1);
      assert.equal((await store.rows("c/k"))['topic:"count"'], "1");
    }
  });
});

test("the stored jobs of format 1 are taken up where they were left", async (clock) => {
  const path = new URL("../../fixtures/durable_format_1_jobs.json", import.meta.url);
  const { actor, rows, wakeAt } = JSON.parse(readFileSync(path, "utf8"));
  const [store, heard] = [spyStore(), []];
  await store.commit(await store.claim(), [{ actor, rows: new Map(Object.entries(rows)), wakeAt }]);
  const note = (_, payload) => void heard.push(payload);
  const Class = counterClass([], {
    version: 2,
    asks: { note },
    onDisconnect: (c, { id }) => note(c, id),
  });
  const { ref, errors } = startDurable(Class, { store });
  await clock.tickAsync(10_000);
  assert.deepEqual(heard.sort(), ["link-1", "missing", "partial", "refused"]);
  assert.deepEqual((await aside(ref)).map(({ payload }) => payload).sort(), ["cut", "poison"]);
  assert.deepEqual(errors.map(({ source }) => source).sort(), ["schedule", "schedule", "send"]);
  assert.deepEqual(await ref.stateBeforeMigration(), [{ version: 1, state: { total: 3n } }, null]);
});
