import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { z } from "zod";
import { dedupe, logger, rateLimit, retry } from "../../../core/middleware/mod.ts";
import { createValidationMiddleware } from "../../../core/validation/mod.ts";
import { actorWith, captureConsole, codeOf, echo, makeSystem } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";

function start(middleware, handlers) {
  const { system } = makeSystem();
  const factory = () => actorWith({ echo, ...handlers });
  return system.use(middleware).registerChild("app", "a", factory(), { factory });
}

it("a built-in middleware runs in a unit test that gives it only the actor's id", async () => {
  const failure = [null, { errcode: "BUSY", errmsg: "", errdata: undefined }];
  const all = [
    logger({ log() {} }),
    dedupe(),
    rateLimit({ limit: 2 }),
    retry({ codes: ["BUSY"], initialDelayMs: 0 }),
    createValidationMiddleware({ add: z.number().refine(() => Promise.resolve(true)) }),
  ];
  for (const middleware of all) {
    const ask = () => middleware({ actorid: "a/b" }, () => Promise.resolve(failure))("add", 1);
    assert.deepEqual(await Promise.all([ask(), ask()]), [failure, failure]);
  }
});

describe("logger", () => {
  it("writes one line per ask, without the payload", async () => {
    const ref = start(logger());
    const calls = await captureConsole("log", async () => {
      await ref.ask("echo", { password: "secret" });
      await ref.ask("%c\nforged");
    });
    assert.deepEqual(calls.map((args) => args.map((arg) => arg.replace(/[\d.]+ ms$/, "N ms"))), [
      ["%s", "app/a echo ok N ms"],
      ["%s", "app/a %c%0Aforged UNSUPPORTED_ASK N ms"],
    ]);
  });

  it("gives details when asked to, for the chosen asks and actors", async () => {
    const seen = [];
    const log = (_, details) => seen.push(details);
    const ref = start(logger({ log, details: true, asks: ["echo"] }));
    await Promise.all([ref.ask("echo", 1), ref.ask("other")]);
    await start(logger({ log, actors: ["app/b"] })).ask("echo");
    assert.deepEqual(seen, [{ payload: 1, result: [1, null] }]);
  });

  it("one that was not called says so, as does any other maker of middleware", async () => {
    for (const factory of [logger, dedupe, rateLimit, retry, createValidationMiddleware]) {
      assert.match((await start(factory).ask("echo", 1))[1].errmsg, /called first.*logger\(\)/);
    }
    const own = () => (_, next) => (asktype, payload) => next(asktype, payload);
    assert.match((await start(own).ask("echo", 1))[1].errmsg, /has to be called first/);
  });

  it("a log that throws does not cost the caller its result", async () => {
    const ref = start(logger({ log: () => JSON.parse("{") }));
    const calls = await captureConsole("error", async () => {
      assert.deepEqual(await ref.ask("echo", 1), [1, null]);
    });
    assert.equal(calls.length, 1);
  });
});

describe("retry", () => {
  function flaky(options) {
    const times = [];
    const ref = start(retry({ codes: ["BUSY"], ...options }), {
      try(self, codes) {
        const code = codes[times.push(Date.now()) - 1];
        return code ? [null, self.newerror(code, null, "")] : ["done", null];
      },
    });
    return { ref, waits: () => times.slice(1).map((time, index) => time - times[index]) };
  }

  it(
    "tries the chosen codes again, with a doubling wait",
    withClock(async (clock) => {
      const { ref, waits } = flaky();
      const reply = ref.ask("try", ["BUSY", "BUSY"]);
      await clock.runAllAsync();
      assert.deepEqual([await reply, waits()], [["done", null], [100, 200]]);
    }),
  );

  it("leaves other codes alone", async () => {
    const { ref, waits } = flaky();
    assert.deepEqual([await codeOf(ref.ask("try", ["DECLINED"])), waits()], ["DECLINED", []]);
  });

  it(
    "gives the last error when the retries are used up",
    withClock(async (clock) => {
      const { ref, waits } = flaky({ retries: 2, backoff: "fixed", initialDelayMs: 50 });
      const reply = ref.ask("try", Array(9).fill("BUSY"));
      await clock.runAllAsync();
      assert.deepEqual([await codeOf(reply), waits()], ["BUSY", [50, 50]]);
    }),
  );

  it(
    "stops on abort, and leaves no timer",
    withClock(async (clock) => {
      const { ref, waits } = flaky();
      const controller = new AbortController();
      const reply = ref.ask("try", Array(9).fill("BUSY"), { signal: controller.signal });
      await clock.tickAsync(150);
      controller.abort();
      assert.deepEqual([await codeOf(reply), clock.countTimers()], ["ABORTED", 0]);
      await clock.tickAsync(5_000);
      assert.deepEqual(waits(), [100]);
    }),
  );

  it(
    "stops when the system closes",
    withClock(async (clock) => {
      const { system } = makeSystem();
      const busy = (self) => [null, self.newerror("BUSY", null, "")];
      const reply = system.use(retry({ codes: ["BUSY"] })).registerChild(
        "app",
        "a",
        actorWith({ busy }),
      ).ask("busy");
      await clock.tickAsync(1);
      await system.close();
      assert.deepEqual([await codeOf(reply), clock.countTimers()], ["BUSY", 0]);
    }),
  );

  it("a try after a crash has a live signal", async () => {
    let runs = 0;
    const ref = start(retry({ codes: ["BUSY"], backoff: "none" }), {
      try(self, _, { signal }) {
        if (runs++) return [signal.aborted, null];
        self.crash();
        return [null, self.newerror("BUSY", null, "")];
      },
    });
    assert.deepEqual(await ref.ask("try"), [false, null]);
  });

  it("refuses to guess the codes", () => {
    assert.throws(() => retry(), /codes must be an array of strings/);
    assert.throws(() => retry({ codes: "BUSY" }), /codes must be an array of strings/);
    assert.throws(() => retry({ codes: [], retries: -1 }), /retries must be/);
  });
});

describe("dedupe", () => {
  function counting(middleware = dedupe()) {
    let runs = 0;
    return start(middleware, {
      async load(_, __, ctx) {
        const run = ++runs;
        await settled();
        ctx.signal.throwIfAborted();
        return [run, null];
      },
    });
  }
  const runsOf = async (ref, payloads) =>
    (await Promise.all(payloads.map((payload) => ref.ask("load", payload)))).map(([run]) => run);

  it("equal asks share one run while it lasts", async () => {
    const ref = counting();
    assert.deepEqual(await runsOf(ref, [{ a: 1, b: [2] }, { b: [2], a: 1 }, { a: 2 }]), [1, 1, 2]);
    assert.deepEqual(await runsOf(ref, [{ a: 1, b: [2] }]), [3]);
  });

  it("payloads that only look alike as JSON are not merged", async () => {
    const cycle = {};
    cycle.self = cycle;
    const payloads = [
      new Map([[1, 1]]),
      new Map([[2, 2]]),
      {},
      { a: undefined },
      null,
      NaN,
      1,
      1n,
      "1",
      cycle,
      new Date(0),
      new Date(0).toJSON(),
    ];
    assert.deepEqual(await runsOf(counting(), payloads), payloads.map((_, index) => index + 1));
  });

  it("takes a key function", async () => {
    const ref = counting(dedupe({ key: ({ payload }) => payload.id }));
    assert.deepEqual(await runsOf(ref, [{ id: "a", at: 1 }, { id: "a", at: 2 }, {}, {}]), [
      1,
      1,
      2,
      3,
    ]);
  });

  it("the first caller's abort does not fail the others", async () => {
    const ref = counting();
    const controller = new AbortController();
    const first = ref.ask("load", 1, { signal: controller.signal });
    const others = runsOf(ref, [1, 1]);
    controller.abort();
    assert.deepEqual([await codeOf(first), await others], ["ABORTED", [2, 2]]);
  });

  it("two systems with one middleware share no result", async () => {
    const shared = dedupe();
    const refs = ["mine", "theirs"].map((data) => start(shared, { get: () => [data, null] }));
    assert.deepEqual(await Promise.all(refs.map((ref) => ref.ask("get"))), [["mine", null], [
      "theirs",
      null,
    ]]);
  });
});

describe("rateLimit", () => {
  it(
    "admits so many in a sliding window, and says when to come back",
    withClock(async (clock) => {
      const ref = start(rateLimit({ limit: 2, windowMs: 1_000 }));
      const outcomes = [];
      for (const pause of [0, 600, 100, 300, 0, 600]) {
        await clock.tickAsync(pause);
        const [, error] = await ref.ask("echo");
        outcomes.push(error ? `${error.errcode} ${error.errdata.retryAfterMs}` : "ok");
      }
      assert.deepEqual(outcomes, ["ok", "ok", "RATE_LIMITED 300", "ok", "RATE_LIMITED 600", "ok"]);
      assert.equal(clock.countTimers(), 0);
    }),
  );

  it(
    "counts each ask name, or each key, apart",
    withClock(async () => {
      const byName = start(rateLimit({ limit: 1 }), { other: echo });
      const byKey = start(rateLimit({ limit: 1, key: ({ payload }) => payload }));
      const replies = [
        ...["echo", "other", "echo"].map((asktype) => byName.ask(asktype)),
        ...["a", "b", "a"].map((key) => byKey.ask("echo", key)),
      ];
      const pattern = [undefined, undefined, "RATE_LIMITED"];
      assert.deepEqual(await Promise.all(replies.map(codeOf)), [...pattern, ...pattern]);
    }),
  );

  it(
    "does not lock callers out when the clock is set back",
    withClock(async (clock) => {
      const ref = start(rateLimit({ limit: 1 }));
      await ref.ask("echo");
      clock.setSystemTime(clock.now - 3_600_000);
      assert.deepEqual(await ref.ask("echo", 1), [1, null]);
    }),
  );

  it("refuses a missing or senseless limit", () => {
    assert.throws(() => rateLimit(), /limit must be a whole number/);
    assert.throws(() => rateLimit({ limit: 1, windowMs: 0 }), /windowMs must be/);
  });
});
