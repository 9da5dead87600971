import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { actorWith, codeOf, echo, makeSystem } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";

function start(handlers) {
  const { system, errors } = makeSystem();
  return {
    system,
    errors,
    ref: system.registerChild("app", "a", actorWith({ echo, ...handlers })),
  };
}

describe("middleware", () => {
  it("the first added is outermost, also for refs that already exist", async () => {
    const { system, ref } = start();
    const tag = (name) => (ctx, next) => async (asktype, payload) => {
      const [data] = await next(asktype, `${payload} ${name}`);
      return [`${data} ${name}@${ctx.actorid}`, null];
    };
    assert.equal(system.use(tag("outer")).use(tag("inner")), system);
    assert.deepEqual(await ref.ask("echo", "x"), ["x outer inner inner@app/a outer@app/a", null]);
  });

  it("may answer by itself, even where no actor is", async () => {
    const { system } = start();
    system.use(() => () => ["cached", null]);
    assert.deepEqual(await system.actorOfChild("app", "absent").ask("x"), ["cached", null]);
  });

  it("may call next again, and each outer function runs once per ask", async () => {
    let [runs, wraps] = [0, 0];
    const { system, ref } = start({ count: () => [++runs, null] });
    system.use((_, next) => (asktype) => next(asktype).then(() => next(asktype)));
    system.use((_, next) => (wraps++, next));
    assert.deepEqual([await ref.ask("count"), await ref.ask("count"), wraps], [
      [2, null],
      [4, null],
      2,
    ]);
  });

  it("one that fails gives HANDLER_ERROR, which outer ones see as a result", async () => {
    const faults = [
      () => JSON.parse("{"),
      () => () => JSON.parse("{"),
      () => () => Promise.reject("Broken"),
      () => () => Promise.resolve("no tuple"),
      () => undefined,
    ];
    for (const fault of faults) {
      const { system, ref } = start();
      const seen = [];
      system.use((_, next) => async (...args) => {
        const result = await next(...args);
        seen.push(result[1].errcode);
        return result;
      }).use(fault);
      assert.deepEqual([await codeOf(ref.ask("echo")), seen], ["HANDLER_ERROR", ["HANDLER_ERROR"]]);
    }
  });

  it("the caller's abort reaches the middleware and the actor", async () => {
    const signals = [];
    const { system, ref } = start({
      wait: (_, __, ctx) => (signals.push(ctx.signal), new Promise(() => {})),
    });
    system.use((ctx, next) => (signals.push(ctx.signal), next));
    const controller = new AbortController();
    const reply = ref.ask("wait", undefined, { signal: controller.signal });
    controller.abort("enough");
    assert.equal(await codeOf(reply), "ABORTED");
    assert.deepEqual(signals.map((signal) => signal.reason), ["enough", "enough"]);
  });

  it("an ask that is aborted while in middleware never runs", async () => {
    let runs = 0;
    const { system, ref } = start({ count: () => [++runs, null] });
    const passed = Promise.withResolvers();
    system.use((_, next) => (asktype) =>
      settled().then(() => next(asktype)).finally(passed.resolve)
    );
    const controller = new AbortController();
    ref.ask("count", undefined, { signal: controller.signal });
    controller.abort();
    await passed.promise;
    assert.equal(runs, 0);
  });
});
