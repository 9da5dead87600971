import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { describe, it } from "node:test";
import { Actor } from "../../../mod.ts";
import { actorWith, codeOf, echo, hold, MAILBOXES, makeSystem } from "../../support/actors.ts";
import { settled, stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";

function start(handlers, mailbox = "concurrent", options) {
  const { system, errors } = makeSystem(options);
  const actor = actorWith({ echo, hold, ...handlers }, { mailbox });
  return { system, errors, ref: system.registerChild("app", "a", actor) };
}

for (const mailbox of MAILBOXES) {
  describe(`a failing handler on the ${mailbox} mailbox`, () => {
    const cases = {
      "an Error": [new Error("Broken"), "Broken"],
      "a string": ["Broken", "Broken"],
      "undefined": [undefined, "undefined"],
      "a symbol": [Symbol("odd"), "Symbol(odd)"],
      "an object with no prototype": [Object.create(null), "object"],
    };
    for (const [kind, [thrown, errmsg]] of Object.entries(cases)) {
      it(`throwing ${kind} gives an error, and the next ask works`, async () => {
        const { ref, errors } = start({
          now() {
            throw thrown;
          },
          async later() {
            await settled();
            throw thrown;
          },
        }, mailbox);
        const expected = [null, { errcode: "HANDLER_ERROR", errmsg, errdata: thrown }];
        const replies = [ref.ask("now"), ref.ask("later"), ref.ask("now"), ref.ask("echo", 1)];
        assert.deepEqual(await Promise.all(replies), [expected, expected, expected, [1, null]]);
        assert.deepEqual(errors, []);
      });
    }

    it("returning no result tuple gives an error that holds what it returned", async () => {
      const { ref } = start(
        { give: (_, value) => value, giveLater: (_, v) => Promise.resolve(v) },
        mailbox,
      );
      for (const value of [undefined, 5, [], [1], [1, 2], [1, undefined], [1, null, 2], {}]) {
        for (const asktype of ["give", "giveLater"]) {
          const [data, error] = await ref.ask(asktype, value);
          assert.deepEqual([data, error.errcode, error.errdata], [null, "HANDLER_ERROR", value]);
        }
      }
    });
  });
}

describe("mailboxes", () => {
  it("a class actor runs asks side by side", async () => {
    const { ref } = start();
    ref.ask("hold", new Promise(() => {}));
    assert.deepEqual(await stateOf(ref.ask("echo", 1)), [1, null]);
  });

  it("a serial actor runs one at a time, across await", async () => {
    const log = [];
    const { ref } = start({
      async work(_, id) {
        log.push(`start ${id}`);
        await settled();
        log.push(`end ${id}`);
        return [id, null];
      },
    }, "serial");
    await Promise.all([ref.ask("work", 1), ref.ask("work", 2)]);
    assert.deepEqual(log, ["start 1", "end 1", "start 2", "end 2"]);
  });

  it("a full mailbox refuses the next ask and keeps the others", async () => {
    const { ref } = start({}, "serial", { maxQueuedAsks: 2 });
    const gate = Promise.withResolvers();
    ref.ask("hold", gate.promise);
    const waiting = [ref.ask("echo", 1), ref.ask("echo", 2)];
    assert.equal(await codeOf(ref.ask("echo", 3)), "MAILBOX_FULL");
    gate.resolve();
    assert.deepEqual(await Promise.all(waiting), [[1, null], [2, null]]);
  });

  it("a long line of synchronous asks does not overflow the stack", async () => {
    const { ref } = start({}, "serial", { maxQueuedAsks: Infinity });
    ref.ask("hold", settled());
    const replies = await Promise.all(Array.from({ length: 50_000 }, (_, n) => ref.ask("echo", n)));
    assert.ok(replies.every(([data], index) => data === index));
  });

  it("ask may be an arrow function in a field", async () => {
    class Arrow extends Actor {
      ask = (asktype) => Promise.resolve([asktype, null]);
    }
    const ref = makeSystem().system.registerChild("app", "a", new Arrow());
    assert.deepEqual(await ref.ask("hello"), ["hello", null]);
  });
});

describe("cancellation", () => {
  it("abort resolves at once, reaches ctx.signal, and lets the handler go on", async () => {
    const gate = Promise.withResolvers();
    const log = [];
    const { ref } = start({
      async work(_, __, ctx) {
        ctx.signal.addEventListener("abort", () => log.push(ctx.signal.reason));
        log.push(await gate.promise);
        return [1, null];
      },
    });
    const controller = new AbortController();
    const reply = ref.ask("work", undefined, { signal: controller.signal });
    controller.abort("enough");
    const [, error] = await reply;
    assert.deepEqual([error.errcode, error.errdata], ["ABORTED", "enough"]);
    gate.resolve("finished");
    await settled();
    assert.deepEqual(log, ["enough", "finished"]);
  });

  it(
    "a signal first read after the timeout is already aborted",
    withClock(async (clock) => {
      let context;
      const { ref } = start({ keep: (_, __, ctx) => (context = ctx, new Promise(() => {})) });
      const reply = ref.ask("keep", undefined, { timeoutMs: 100 });
      await clock.tickAsync(99);
      assert.equal(await stateOf(reply), "pending");
      await clock.tickAsync(1);
      assert.equal(await codeOf(reply), "TIMEOUT");
      assert.ok(context.signal.aborted);
    }),
  );

  it("AbortSignal.timeout gives ABORTED", async () => {
    const { ref } = start();
    // That signal's own timer does not keep the process alive; timeoutMs does.
    const options = { signal: AbortSignal.timeout(1), timeoutMs: 60_000 };
    assert.equal(await codeOf(ref.ask("hold", new Promise(() => {}), options)), "ABORTED");
  });

  it("an ask that is still queued never runs, and frees its place", async () => {
    const ran = [];
    const note = (_, id) => [ran.push(id), null];
    const { ref } = start({ note }, "serial", { maxQueuedAsks: 2 });
    const controller = new AbortController();
    ref.ask("hold", settled());
    ref.ask("note", "aborted", { signal: controller.signal });
    ref.ask("note", "first");
    controller.abort();
    await ref.ask("note", "second");
    assert.deepEqual(ran, ["first", "second"]);
  });

  it("ctx.signal aborts when the actor stops, and the handler's own reply stands", async () => {
    const { system, ref } = start({
      wait: (_, __, ctx) => new Promise((done) => ctx.signal.onabort = () => done(["left", null])),
    });
    const reply = ref.ask("wait");
    system.unregisterChild("app", "a");
    assert.deepEqual(await reply, ["left", null]);
  });

  it("a throw after the caller has left goes to onError, unless it is the abort", async () => {
    const late = new Error("Late");
    const { ref, errors } = start({
      fail: () => settled().then(() => Promise.reject(late)),
      obey: (_, __, ctx) => settled().then(() => ctx.signal.throwIfAborted()),
    });
    const controller = new AbortController();
    for (const asktype of ["fail", "obey"]) {
      ref.ask(asktype, undefined, { signal: controller.signal });
    }
    controller.abort("enough");
    await settled();
    await settled();
    assert.deepEqual(errors, [{ error: late, actorid: "app/a", source: "handler" }]);
  });

  it("100,000 asks that share one signal leave no listener on it", async () => {
    const { ref } = start();
    const { signal } = new AbortController();
    const replies = Array.from({ length: 100_000 }, () => ref.ask("echo", 1, { signal }));
    assert.equal(getEventListeners(signal, "abort").length, 1);
    await Promise.all(replies);
    assert.equal(getEventListeners(signal, "abort").length, 0);
  });

  it("one signal aborts every ask that shares it", async () => {
    const { ref } = start();
    const controller = new AbortController();
    const { signal } = controller;
    await ref.ask("echo", 1, { signal });
    const replies = [1, 2, 3].map(() => codeOf(ref.ask("hold", new Promise(() => {}), { signal })));
    controller.abort();
    assert.deepEqual(await Promise.all(replies), ["ABORTED", "ABORTED", "ABORTED"]);
    assert.equal(getEventListeners(signal, "abort").length, 0);
  });

  it(
    "a plain ask sets no timer, and a timeout is cleared by the reply",
    withClock(async (clock) => {
      const { ref } = start({}, "serial");
      const replies = [ref.ask("hold", settled()), ref.ask("echo")];
      assert.equal(clock.countTimers(), 0);
      await Promise.all([...replies, ref.ask("echo", 1, { timeoutMs: 1_000 })]);
      assert.equal(clock.countTimers(), 0);
    }),
  );

  it(
    "a timeout longer than setTimeout allows does not fire early",
    withClock(async (clock) => {
      const { ref } = start();
      const reply = ref.ask("hold", new Promise(() => {}), { timeoutMs: 2 ** 32 });
      await clock.tickAsync(2 ** 32 - 1);
      assert.equal(await stateOf(reply), "pending");
      await clock.tickAsync(1);
      assert.equal(await codeOf(reply), "TIMEOUT");
    }),
  );
});
