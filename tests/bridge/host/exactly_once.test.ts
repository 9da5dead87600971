// What a resent ask gets, in cases that the simulation does not generate or cannot name.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import fc from "fast-check";
import { digest } from "../../../core/durable/host/digest.ts";
import { ReplyLog } from "../../../core/durable/parts/reply_log.ts";
import { rateLimit, retry } from "../../../core/middleware/mod.ts";
import { ValidatedActor } from "../../../core/validation/mod.ts";
import { atomic } from "../../../mod.ts";
import { codeOf, makeSystem } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";
import {
  connectTo,
  counterClass,
  serveOn,
  sleep,
  spyStore,
  startDurable,
} from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";

const test = (title, body) => it(title, withClock(body));

/** Asks once. The first host dies with the commit that changes `count`, and `next` are the second's options. */
async function acrossKill(clock, Class, name, options, next = options) {
  const [hub, store] = [new Hub(), spyStore()];
  const commit = async (epoch, changes) => {
    await store.commit(epoch, changes);
    if (!+changes[0].rows.get('topic:"count"')) return true;
    first.kill();
    return new Promise(() => {});
  };
  const first = await serveOn(hub.transport(), Class, { ...store, commit }, options);
  first.engine.committer.gatherTicks = 0;
  const reply = connectTo(hub.transport()).ref().ask(name);
  await clock.tickAsync(100);
  await serveOn(hub.transport(), Class, store, next);
  await clock.tickAsync(15_000);
  const [data, error] = await reply;
  return [error?.errcode ?? data, (await store.rows("c/k"))['topic:"count"']];
}

const refusing = (errcode, times = Infinity) => (_, next) => (ask, payload) =>
  times-- > 0 ? [null, { errcode, errmsg: "No." }] : next(ask, payload);

describe("an ask whose host is killed with its change committed", () => {
  test("gets its reply through the middleware, not around it", async (clock) => {
    const redact = (_, next) => (ask, payload) =>
      next(ask, payload).then(() => sleep(5)).then(() => ["hidden", null]);
    assert.deepEqual(await acrossKill(clock, counterClass(), "add", { middleware: [redact] }), [
      "hidden",
      "1",
    ]);
  });

  test("goes on where it was, behind middleware that asks twice", async (clock) => {
    const twice = (_, next) => async (ask) => [
      [await next("add", 10), await next(ask, 1)].map(([n]) => n),
      null,
    ];
    assert.deepEqual(await acrossKill(clock, counterClass(), "add", { middleware: [twice] }), [[
      10,
      11,
    ], "11"]);
  });

  test("waits out a rate limit, and is never told that it was refused", async (clock) => {
    const first = { middleware: [refusing("", 0)] };
    for (
      const [middleware, answer] of [[refusing("RATE_LIMITED", 3), 1], [
        refusing("SUSPENDED"),
        "INTERRUPTED",
      ]]
    ) {
      assert.deepEqual(
        await acrossKill(clock, counterClass(), "add", first, { middleware: [middleware] }),
        [answer, "1"],
      );
    }
  });

  test("nor by a host that lacks its type, or cannot start it", async (clock) => {
    for (const actors of [{ other: counterClass() }, { c: counterClass([], { version: 2 }) }]) {
      assert.deepEqual(await acrossKill(clock, counterClass(), "add", {}, { actors }), [
        "INTERRUPTED",
        "1",
      ]);
    }
  });

  test("gets its reply from a ValidatedActor, whose handler is async in name only", async (clock) => {
    for (const validate of [(value) => ({ value }), (value) => Promise.resolve({ value })]) {
      class Checked extends ValidatedActor {
        constructor() {
          super();
          this.defineAsk(
            "add",
            { "~standard": { validate } },
            // deno-lint-ignore require-await
            async () => (this.publish("count", 1, true), ["done", null]),
          );
        }
      }
      assert.deepEqual(await acrossKill(clock, Checked, "add"), ["done", "1"]);
    }
  });
});

describe("an ask that has run", () => {
  const spoil = (c) => (c.set({ count: 1 }), JSON.parse("{"));

  test("keeps its error when a retry of it is turned away", async (clock) => {
    const middleware = [
      retry({ codes: ["HANDLER_ERROR"] }),
      rateLimit({ limit: 1, windowMs: 60_000 }),
    ];
    const Class = counterClass([], { asks: { spoil } });
    const { system } = makeSystem();
    for (const one of middleware) system.use(one);
    for (
      const ref of [
        system.registerChild("app", "a", new Class()),
        startDurable(Class, { middleware }).ref,
      ]
    ) {
      const reply = ref.ask("spoil");
      await clock.tickAsync(1_000);
      assert.equal(await codeOf(reply), "HANDLER_ERROR");
    }
  });

  test("is INTERRUPTED, not FORBIDDEN, if middleware objects only after it has changed something", async () => {
    const middleware = [
      (_, next) => (ask, payload) =>
        next(ask, payload).then(() => [null, { errcode: "FORBIDDEN" }]),
    ];
    const { ref } = startDurable(counterClass(), { middleware });
    assert.deepEqual([await codeOf(ref.ask("add")), await codeOf(ref.ask("get"))], [
      "INTERRUPTED",
      "FORBIDDEN",
    ]);
  });

  test("is not run again by middleware after a commit that may have gone through", async (clock) => {
    const { ref, store } = startDurable(counterClass(), {
      middleware: [retry({ codes: ["STORAGE_ERROR"] })],
    });
    await ref.ask("get");
    const { commit } = store;
    store.commit = (...args) =>
      (store.commit = commit)(...args).then(() => Promise.reject("Timed out"));
    const reply = ref.ask("add");
    await clock.tickAsync(5_000);
    assert.deepEqual([await codeOf(reply), await ref.ask("get")], ["STORAGE_ERROR", [1, null]]);
  });
});

describe("a host that ends", () => {
  test("leaves what has not started, and what is atomic, to the next", async (clock) => {
    const [hub, store] = [new Hub(), spyStore()];
    const slow = atomic(async (c) => {
      c.set({ count: c.state.count + 1 });
      await new Promise((resolve, reject) => (setTimeout(resolve, 50), c.signal.onabort = reject));
      return c.state.count;
    });
    const Class = counterClass([], { asks: { slow } });
    const first = await serveOn(hub.transport(), Class, store, { pendingTimeoutMs: 70 });
    const ref = connectTo(hub.transport()).ref();
    const replies = Promise.all([1, 2, 3, 4].map(() => ref.ask("slow")));
    await clock.tickAsync(1);
    await Promise.all([first.engine.close(), clock.tickAsync(100)]);
    await serveOn(hub.transport(), Class, store);
    await clock.tickAsync(500);
    assert.deepEqual(await replies, [1, 2, 3, 4].map((count) => [count, null]));
  });

  test("by a crash does not strand an ask that is still in middleware", async (clock) => {
    const middleware = [
      (_, next) => (ask, payload) => sleep(ask === "add" ? 50 : 0).then(() => next(ask, payload)),
    ];
    const { ref } = startDurable(counterClass([], { asks: { crash: (c) => c.crash() } }), {
      middleware,
    });
    const [reply] = [ref.ask("add"), ref.ask("crash")];
    await clock.tickAsync(100);
    assert.deepEqual(await reply, [1, null]);
  });
});

describe("c.idempotencyKey", () => {
  test("differs between asks, and is the same for each try of one, in a plain system too", async (clock) => {
    const keys = [];
    const Class = counterClass([], {
      asks: { go: (c) => keys.push(c.idempotencyKey) % 2 && c.fail("AGAIN") },
    });
    const middleware = [retry({ codes: ["AGAIN"], initialDelayMs: 1 })];
    const { system } = makeSystem();
    for (
      const ref of [
        system.use(middleware[0]).registerChild("app", "a", new Class()),
        startDurable(Class, { middleware }).ref,
      ]
    ) {
      for (const _ of [1, 2]) await Promise.all([ref.ask("go"), clock.tickAsync(5)]);
    }
    assert.deepEqual(keys, [...new Set(keys)].flatMap((key) => [key, key]));
    assert.equal(keys.length, 8);
  });

  it("is made by SHA-256", () => {
    fc.assert(
      fc.property(fc.string({ unit: "grapheme", maxLength: 150, size: "max" }), (text) => {
        assert.equal(digest(text), createHash("sha256").update(text).digest("hex").slice(0, 32));
      }),
      { seed: 19, numRuns: 300 },
    );
  });
});

test("one caller's idempotency keys leave room for other callers, up to a bound", (clock) => {
  const log = new ReplyLog({ write() {} }, new Map());
  const id = (caller, key) => ({
    sender: `client ${JSON.stringify(caller)} ${key}`,
    number: 1,
    confirmed: 0,
    ageMs: 0,
  });
  const ask = (...name) =>
    log.lookUp(id(...name))?.[1]?.errcode ?? log.note(id(...name), [1, null]);
  for (let key = 0; key < 100_000; key++) assert.equal(ask('bu" sy', key), undefined);
  assert.deepEqual([ask('bu" sy', "more"), ask("bu", 0), log.lookUp(id('bu" sy', 5))], [
    "MAILBOX_FULL",
    undefined,
    [1, null],
  ]);
  for (let caller = 1; caller < 100_000; caller++) assert.equal(ask(`u${caller}`, 0), undefined);
  assert.equal(ask("one too many", 0), "MAILBOX_FULL");
  clock.tick(1_200_000);
  assert.deepEqual([log.takeRows().length, ask('bu" sy', "more")], [200_000, undefined]);
});
