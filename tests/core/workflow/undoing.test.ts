// Steps whose outcome is not known, undos that reach other actors, and what `retry` runs again.
import assert from "node:assert/strict";
import { describe } from "node:test";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { event } from "../../../mod.ts";
import { counterClass, sleep } from "../../support/durable.ts";
import { DAY, HOUR, SECOND, workflowTest as test } from "../../support/workflows.ts";

/** A service that charges once for each key. `reply(call, signal)` is the way back, which may fail. */
function bank(reply = () => {}) {
  const [charges, refunds] = [new Set(), new Map()];
  let calls = 0;
  return {
    charge: (w, options) =>
      w.step("charge", async ({ idempotencyKey, signal }) => {
        charges.add(idempotencyKey);
        await reply(++calls, signal);
        return idempotencyKey;
      }, {
        undo: (charge, { idempotencyKey }) =>
          refunds.has(idempotencyKey) || refunds.set(idempotencyKey, charge),
        ...options,
      }),
    books: () => [charges.size, new Set(refunds.values()).size],
  };
}

const DOUBTS = {
  "aborted": (call, signal) => call === 1 && new Promise((_, reject) => signal.onabort = reject),
  "between two attempts": (call) => assert.ok(call > 2, "The reply is lost"),
};

describe("a step that may have taken effect", () => {
  for (const [when, reply] of Object.entries(DOUBTS)) {
    test(`and is cancelled, ${when}, is reported, and undone by a second cancel`, async ({ deploy, pass, outcome, errors }) => {
      const { charge, books } = bank(reply);
      const ref = deploy(charge);
      await ref.ask("start");
      await pass(1);
      await ref.ask("cancel");
      assert.deepEqual([await outcome(), books()], [["cancelled", "NOT_UNDONE"], [1, 0]]);
      assert.match(errors.at(-1), /^The step "charge" has not finished, and may have taken effect/);
      await ref.ask("cancel");
      await pass(HOUR);
      assert.deepEqual([await outcome(), books()], [["cancelled", undefined], [1, 1]]);
    });

    test(`and is cancelled, ${when}, is undone if it settles`, async ({ deploy, pass, outcome }) => {
      const { charge, books } = bank(reply);
      const ref = deploy((w) => charge(w, { settle: true }));
      await ref.ask("start");
      await pass(1);
      await ref.ask("cancel");
      await pass(HOUR);
      assert.deepEqual([await outcome(), books()], [["cancelled", undefined], [1, 1]]);
    });
  }

  test("has its other attempts when a step beside it fails, also after a kill", async ({ deploy, pass, outcome }) => {
    const { charge, books } = bank((call) =>
      call === 2 ? new Promise(() => {}) : assert.ok(call > 3)
    );
    const run = (w) =>
      Promise.all([charge(w), w.step("other", () => sleep(10).then(() => w.fail("NO")))]);
    await deploy(run).ask("start");
    await pass(2 * SECOND);
    deploy(run);
    await pass(HOUR);
    assert.deepEqual([await outcome(), books()], [["failed", "NO"], [1, 1]]);
  });

  test("and has run out of attempts is named in the error; one that declined is not", async (bench) => {
    const { charge } = bank(() => assert.fail("Lost"));
    const ref = bench.deploy(async (w) => {
      await w.step("declined", () => w.fail("NO"), { undo: assert.fail }).catch(() => {});
      await charge(w, { maxAttempts: 1 });
    });
    await ref.ask("start");
    await bench.pass();
    assert.equal(
      (await ref.waitFor("error"))[0].errmsg,
      'Lost Not undone: "charge". See the history.',
    );
  });

  test("and has lost a race is reported", async ({ deploy, pass, outcome, errors, history }) => {
    const { charge } = bank(() => sleep(DAY));
    await deploy((w) =>
      w.race("race", { charge, late: (w) => w.sleep("wait", SECOND) }).then(({ winner }) => winner)
    ).ask("start");
    await pass(SECOND);
    assert.deepEqual([await outcome(), (await history())[0].status], [["done", "late"], "aborted"]);
    assert.match(errors[0], /^"race\/charge\/charge" has lost its race, and may have taken effect/);
  });

  test("in a loop's last round is undone, also after a restart", async ({ deploy, pass, outcome }) => {
    const { charge, books } = bank();
    const run = async (w) => {
      await w.loop("cards", 0, async (w, round) => round < 2 ? round + 1 : w.done(await charge(w)));
      throw w.fail(`${await w.receive("r", "go")}`);
    };
    await deploy(run).ask("start");
    await pass(HOUR);
    await deploy(run).ask("go", "NO");
    assert.deepEqual([await outcome(), books()], [["failed", "NO"], [1, 1]]);
  });
});

describe("an undo", () => {
  const actors = { counter: counterClass([], { asks: { busy: (_, ms) => sleep(ms) } }) };
  const count = async ({ host }) => (await host.ref("counter", "c").ask("get"))[0];

  test("can ask, tell and step, each exactly once, through its attempts and a kill", async (bench) => {
    const run = async (w) => {
      const counter = w.ref("counter", "c");
      await w.ask("hold", counter, "add", 111, {
        async undo(held, { attempt }) {
          w.tell("tell", counter, "add", -100);
          await w.ask("ask", counter, "add", -10);
          await w.step("step", () => bench.log.push(held));
          assert.ok(attempt > 1);
          await w.sleep("nap", HOUR);
          w.tell("last", counter, "add", -1);
        },
      });
      throw w.fail("NO");
    };
    await bench.deploy(run, { actors }).ask("start");
    await bench.pass(10 * SECOND);
    const ref = bench.deploy(run, { actors });
    await bench.pass(2 * HOUR);
    assert.deepEqual([await bench.outcome(), await count(bench), bench.log], [["failed", "NO"], 0, [
      111,
    ]]);
    await ref.ask("retry");
    await bench.pass(2 * HOUR);
    assert.deepEqual([await bench.outcome(), await count(bench), bench.log], [["failed", "NO"], 0, [
      111,
      111,
    ]]);
  });

  test("of an ask that is under way at a cancel waits for its reply", async (bench) => {
    const run = (w) => {
      const counter = w.ref("counter", "c");
      return w.ask("hold", counter, "add", 1, { undo: () => w.ask("release", counter, "add", -1) });
    };
    const ref = bench.deploy(run, { actors });
    await bench.host.ref("counter", "c").send("busy", HOUR);
    await ref.ask("start");
    await bench.pass(SECOND);
    await ref.ask("cancel");
    await bench.pass(2 * HOUR);
    assert.deepEqual([await bench.outcome(), await count(bench)], [["cancelled", undefined], 0]);
  });

  test("that has failed shows in the error, and is finished before a retry goes on", async ({ deploy, step, log, pass, outcome }) => {
    let down = true;
    const ref = deploy(async (w) => {
      await step(w, "a", { maxAttempts: 1, undo: () => (log.push("-a"), assert.ok(!down)) });
      if (down) throw new Error("A bug");
    });
    await ref.ask("start");
    await pass();
    await ref.ask("retry");
    assert.deepEqual([await outcome(), log], [["failed", "HANDLER_ERROR"], ["a", "-a", "-a"]]);
    assert.match((await ref.waitFor("error"))[0].errmsg, /Not undone: "a"/);
    down = false;
    await ref.ask("retry");
    assert.deepEqual([await outcome(), log.slice(3)], [["done", undefined], ["-a", "a"]]);
  });

  test("has another key each time that its step has run anew", async ({ deploy, pass }) => {
    const { charge, books } = bank();
    const ref = deploy((w) => charge(w).then(() => w.fail("NO")));
    for (const ask of ["start", "retry", "retry"]) (await ref.ask(ask), await pass());
    assert.deepEqual(books(), [3, 3]);
  });
});

describe("retry", () => {
  const WAITS = {
    "a timeout": (w) => w.receive("r", "go", { timeoutMs: DAY }),
    "a race that a sleep has won": async (w) =>
      (await w.race("race", { go: (w) => w.receive("r", "go"), late: (w) => w.sleep("wait", DAY) }))
        .value,
  };
  for (const [title, wait] of Object.entries(WAITS)) {
    test(`waits anew after ${title}, though a step has come between`, async ({ deploy, step, pass, outcome }) => {
      const ref = deploy(async (w) =>
        await wait(w) ?? (await step(w, "sorry"), w.fail("TOO_LATE"))
      );
      await ref.ask("start");
      await pass(DAY);
      assert.deepEqual(await outcome(), ["failed", "TOO_LATE"]);
      await ref.ask("go", "yes");
      await ref.ask("retry");
      assert.deepEqual(await outcome(), ["done", "yes"]);
    });
  }

  test("takes on a child that has failed, and one that the failure has cancelled", async (bench) => {
    const child = defineWorkflow({
      signals: { go: event() },
      run: async (w) =>
        await w.receive("r", "go", { timeoutMs: w.key === "a" ? HOUR : DAY }) ?? w.fail("LATE"),
    });
    const ref = bench.deploy((w) =>
      Promise.all(["a", "b"].map(async (key) => {
        const [output, error] = await w.run(key, w.ref("child", key));
        if (error) throw w.fail(error.errcode);
        return output;
      })), { actors: { child } });
    const children = ["a", "b"].map((key) => bench.host.ref("child", key));
    await ref.ask("start");
    await bench.pass(2 * HOUR);
    assert.deepEqual([await bench.outcome(), await bench.outcome(children[1])], [
      ["failed", "LATE"],
      ["cancelled", undefined],
    ]);
    await ref.ask("retry");
    await bench.pass(SECOND);
    await Promise.all(children.map((one, index) => one.ask("go", index)));
    assert.deepEqual(await bench.outcome(), ["done", [0, 1]]);
  });
});

describe("a branch that uses the outer w", () => {
  test("stops the run, and says so", async ({ deploy, outcome, errors }) => {
    await deploy((w) => w.race("race", { a: () => w.receive("r", "go") })).ask("start");
    assert.deepEqual(await outcome(), ["failed", "RUN_STOPPED"]);
    assert.match(
      errors[0],
      /^"r" is in a round or a branch, and has to use the w which that is given/,
    );
  });
});

describe("progress that an undo sets", () => {
  for (const ending of ["cancelled", "failed"]) {
    test(`is shown, once and with no replayed value, when the run has ${ending}`, async ({ deploy, pass, outcome }) => {
      const shown = [];
      async function run(w) {
        for (const name of ["one", "two"]) {
          await w.step(name, () => {}, {
            undo:
              async () => (await sleep(SECOND), w.set({ stages: [...w.state.stages, `-${name}`] })),
          });
          w.set({ stages: [...w.state.stages, name] });
        }
        await w.receive("end", "go");
        throw w.fail("SOLD_OUT");
      }
      function start() {
        const ref = deploy(run, { state: () => ({ stages: [] }) });
        ref.subscribe(
          "stages",
          (_, stages) => `${stages}` === shown.at(-1) || shown.push(`${stages}`),
        );
        return ref;
      }
      await start().ask("start");
      await pass(1);
      await start().ask(ending === "failed" ? "go" : "cancel");
      await pass(1.5 * SECOND);
      start();
      await pass(HOUR);
      assert.equal((await outcome())[0], ending);
      assert.deepEqual(shown, ["", "one", "one,two", "one,two,-two", "one,two,-two,-one"]);
    });
  }
});
