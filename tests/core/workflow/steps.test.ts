import assert from "node:assert/strict";
import { describe } from "node:test";
import { z } from "zod";
import { codeOf, record } from "../../support/actors.ts";
import { sleep } from "../../support/durable.ts";
import { DAY, HOUR, SECOND, workflowTest as test } from "../../support/workflows.ts";

const never = () => new Promise(() => {});
const aborting = ({ signal }) =>
  new Promise((_, reject) => signal.onabort = () => reject(signal.reason));

describe("a workflow's steps", () => {
  test("run once, in order, and a second start does nothing", async ({ deploy, step, log, outcome }) => {
    const ref = deploy(async (w, input) => [input, w.key, await step(w, "a"), await step(w, "b")]);
    const statuses = record(ref, "status");
    await ref.waitFor("status");
    await Promise.all([ref.ask("start", new Set([1])), ref.ask("start", 2)]);
    assert.deepEqual(await outcome(), ["done", [new Set([1]), "k", "a", "b"]]);
    await ref.ask("start", 3);
    assert.deepEqual([log, statuses], [["a", "b"], ["new", "running", "done"]]);
  });

  test("are committed before the run goes on", async ({ deploy, step, log, store, pass }) => {
    const ref = deploy(async (w) => (await step(w, "a"), log.push("on")));
    store.before = () => log.includes("a") && never();
    ref.ask("start");
    await pass(HOUR);
    assert.deepEqual(log, ["a"]);
  });

  test("that a kill has cut run again with the same key, and nobody has to call", async ({ deploy, step, log, pass }) => {
    const seen = [];
    const run = (work) => async (w) => {
      await step(w, "a");
      await w.step(
        "b",
        ({ attempt, idempotencyKey }) => (seen.push([attempt, idempotencyKey]), work()),
        { maxAttempts: 1 },
      );
      await w.step("c", ({ idempotencyKey }) => seen.push([1, idempotencyKey]));
    };
    await deploy(run(never)).ask("start");
    await pass(SECOND);
    deploy(run(() => {}));
    await pass(SECOND);
    assert.deepEqual([log, seen.length, seen[1]], [["a"], 3, seen[0]]);
    assert.notDeepEqual(seen[2], seen[0]);
  });

  test("have other keys in a run that follows an erasure", async ({ deploy, outcome }) => {
    const ref = deploy((w) => w.step("a", (step) => step.idempotencyKey));
    await ref.ask("start");
    const [, first] = await outcome();
    await ref.destroy();
    await ref.ask("start");
    assert.notEqual((await outcome())[1], first);
  });

  test("are retried with backoff, visibly, and then throw into the run", async ({ deploy, pass, history, errors, outcome }) => {
    const began = Date.now();
    const run = (w) =>
      w.step("a", ({ attempt }) => Promise.reject(new RangeError(`No ${attempt}`)), {
        maxAttempts: 3,
        initialDelayMs: HOUR,
        maxDelayMs: DAY,
      })
        .catch((error) => [error instanceof RangeError, error.message]);
    await deploy(run).ask("start");
    await pass(HOUR + SECOND);
    const [{ failures, ...entry }] = await history();
    assert.deepEqual(entry, {
      path: ["a"],
      kind: "step",
      status: "waiting",
      since: began,
      due: began + 3 * HOUR,
    });
    assert.deepEqual(
      failures.map(({ attempt, at, error }) => [attempt, at - began, error.errmsg]),
      [[1, 0, "No 1"], [2, HOUR, "No 2"]],
    );
    assert.deepEqual(await outcome(), ["waiting", undefined]);
    deploy(run);
    await pass(2 * HOUR);
    assert.deepEqual(await outcome(), ["done", [true, "No 3"]]);
    assert.deepEqual(errors, [
      'The step "a" failed. No 1 It is tried again in 3600000 ms.',
      'The step "a" failed. No 2 It is tried again in 7200000 ms.',
      'The step "a" failed. No 3',
    ]);
  });

  test("follow the host's policy, and end at once with w.fail", async ({ deploy, pass, log, outcome, errors }) => {
    const ref = deploy(async (w) => {
      await w.step("a", () => assert.fail(`${log.push("a")}`)).catch(() => {});
      await w.step("b", () => (log.push("b"), w.fail("DECLINED", "No funds", { left: 1 })));
    }, { host: { queue: { maxAttempts: 2, initialDelayMs: 5 } } });
    await ref.ask("start");
    await pass(10);
    assert.deepEqual([await outcome(), log, errors.at(-1)], [["failed", "DECLINED"], [
      "a",
      "a",
      "b",
    ], "No funds"]);
    assert.deepEqual((await ref.waitFor("error"))[0], {
      errcode: "DECLINED",
      errmsg: "No funds",
      errdata: { left: 1 },
    });
  });

  test("time out, with their signal aborted", async ({ deploy, pass, outcome, log }) => {
    const work = (step) =>
      step.attempt > 1 ? "late" : aborting(step).catch(({ errcode }) => log.push(errcode));
    await deploy((w) => w.step("a", work, { timeoutMs: 100 })).ask("start");
    await pass(2 * SECOND);
    assert.deepEqual([await outcome(), log], [["done", "late"], ["TIMEOUT"]]);
  });

  test("whose result cannot be kept fail clearly, and do not run again", async ({ deploy, pass, outcome, log }) => {
    const results = [() => {}, "x".repeat(250_000), '"'.repeat(124_999)];
    await deploy((w) =>
      Promise.all(
        results.map((result, index) =>
          w.step(`${index}`, () => (log.push(index), result)).then(
            ({ length }) => length,
            ({ errcode, errmsg }) => `${errcode} ${errmsg}`,
          )
        ),
      )
    ).ask("start");
    await pass(HOUR);
    const [, [first, second, third]] = await outcome();
    assert.match(first, /^NOT_SERIALIZABLE The result of "0" cannot be stored/);
    assert.match(second, /^TOO_LARGE The result of "1" has 250002 bytes, and the limit is 250000/);
    assert.deepEqual([third, log], [124_999, [0, 1, 2]]);
  });

  test("that end ten hosts in a row stop their run, until it is retried", async ({ deploy, pass, outcome, log, errors }) => {
    const run = (w) => w.step("a", () => log.push("a") > 10 ? "through" : never());
    await deploy(run).ask("start");
    for (let host = 0; host < 12; host++) (await pass(SECOND), deploy(run));
    assert.deepEqual([await outcome(), log.length], [["failed", "RUN_STOPPED"], 10]);
    assert.match(errors.at(-1), /"a" was at work at the end of 10 hosts in a row/);
    await deploy(run).ask("retry");
    assert.deepEqual(await outcome(), ["done", "through"]);
  });

  test("finish when the host closes, and the next host goes on", async (bench) => {
    const { deploy, pass, step, log, outcome } = bench;
    const run = async (
      w,
    ) => [await w.step("a", () => sleep(100).then(() => log.push("a"))), await step(w, "b")];
    await deploy(run).ask("start");
    await pass(10);
    const closed = bench.host.close();
    await pass(100);
    await closed;
    assert.deepEqual(log, ["a"]);
    deploy(run);
    await pass(1);
    assert.deepEqual([log, await outcome()], [["a", "b"], ["done", [1, "b"]]]);
  });

  test("that are not awaited, or share a name, or are too many, are loud", async ({ deploy, step, outcome, errors, log, pass }) => {
    await deploy((w) => void step(w, "a")).ask("start");
    assert.deepEqual([await outcome(), errors], [["done", undefined], [
      '"a" was not awaited, and so has never started.',
    ]]);
    const twice = deploy(async (
      w,
    ) => [await step(w, "a", { undo: () => log.push("-a") }), await step(w, "a")]);
    await twice.destroy();
    await twice.ask("start");
    assert.deepEqual([await outcome(), log], [["failed", "RUN_STOPPED"], ["a"]]);
    assert.match(errors.at(-1), /^The name "a" is used twice/);
    const many = deploy((w) =>
      Promise.all(Array.from({ length: 10_001 }, (_, index) => w.sleep(`${index}`, 1)))
    );
    await many.destroy();
    await many.ask("start");
    await pass();
    assert.match(errors.at(-1), /^The run has 10000 steps, which is the limit/);
  });

  test("have their input, signals, results and output validated", async ({ deploy, pass, outcome, errors }) => {
    const ref = deploy(async (w, input) => {
      const result = await w.step("a", ({ attempt }) => attempt > 1 ? "2" : "x", {
        result: z.coerce.number(),
      });
      return input + result + await w.receive("r", "go");
    }, {
      input: z.coerce.number(),
      signals: { go: z.number().refine((n) => Promise.resolve(n > 0)) },
      output: z.number().max(5),
    });
    assert.deepEqual(
      [await codeOf(ref.ask("start", "x")), await codeOf(ref.ask("go", -1))],
      Array(2).fill("VALIDATION_ERROR"),
    );
    await ref.ask("start", "1");
    await ref.ask("go", 3);
    await pass(2 * SECOND);
    assert.match(errors[0], /The step "a" failed. The result was refused/);
    assert.deepEqual(await outcome(), ["failed", "VALIDATION_ERROR"]);
  });
});

describe("a run that fails or is cancelled", () => {
  test("undoes its finished steps in reverse, through kills", async ({ deploy, undoable, step, log, pass, outcome, history }) => {
    const keys = [];
    const run = (undo) => async (w) => {
      await undoable(w, "a");
      await step(w, "b", { undo: (_, { idempotencyKey }) => (keys.push(idempotencyKey), undo()) });
      await undoable(w, "c");
      throw new Error("A bug");
    };
    await deploy(run(never)).ask("start");
    await pass(SECOND);
    assert.deepEqual(await outcome(), ["running", undefined]);
    deploy(run(() => log.push("-b")));
    await pass(SECOND);
    assert.deepEqual([await outcome(), log, keys[1]], [["failed", "HANDLER_ERROR"], [
      "a",
      "b",
      "c",
      "-c",
      "-b",
      "-a",
    ], keys[0]]);
    assert.deepEqual((await history()).slice(3).map(({ kind, path }) => `${kind} ${path}`), [
      "undo c",
      "undo b",
      "undo a",
    ]);
  });

  test("is cancelled in its sleep, after a restart", async ({ deploy, undoable, log, pass, outcome, store }) => {
    const run = async (
      w,
    ) => (await undoable(w, "a"), await w.sleep("nap", DAY), await undoable(w, "b"));
    await deploy(run).ask("start");
    await pass(HOUR);
    const ref = deploy(run);
    assert.deepEqual([await ref.ask("cancel"), await outcome()], [[true, null], [
      "cancelled",
      undefined,
    ]]);
    assert.deepEqual(
      [await ref.ask("cancel"), await ref.ask("retry"), await codeOf(ref.ask("go"))],
      [[false, null], [false, null], "RUN_ENDED"],
    );
    assert.deepEqual([log, (await store.read("flow/k")).wakeAt], [["a", "-a"], undefined]);
  });

  test("aborts the running steps, and undoes one that succeeds all the same", async ({ deploy, log, pass, outcome }) => {
    const ref = deploy((w) =>
      Promise.all([
        w.step("heeds", (step) => aborting(step).finally(() => log.push("aborted")), {
          undo: () => log.push("-heeds"),
        }),
        w.step("ignores", () => sleep(100).then(() => "charge"), {
          undo: (result) => log.push(`-${result}`),
        }),
        w.step("hangs", never),
      ])
    );
    await ref.ask("start");
    await pass(10);
    await ref.ask("cancel");
    await pass(100);
    assert.deepEqual([await outcome(), log], [["cancelled", "NOT_UNDONE"], [
      "aborted",
      "-charge",
    ]]);
  });

  test("runs a cut step again, to learn whether it has to be undone", async ({ deploy, log, pass, outcome }) => {
    const run = (work) => (w) =>
      Promise.all([
        w.step("charge", work, { undo: (result) => log.push(`-${result}`) }),
        w.step("reserve", () => sleep(10).then(() => w.fail("SOLD_OUT"))),
      ]);
    await deploy(run(never)).ask("start");
    await pass(SECOND);
    deploy(run(() => "charge"));
    await pass(SECOND);
    assert.deepEqual([await outcome(), log], [["failed", "SOLD_OUT"], ["-charge"]]);
  });

  test("goes on with the other undos if one fails, and cancel tries that again", async ({ deploy, undoable, step, log, pass, outcome, errors }) => {
    let broken = true;
    const ref = deploy(async (w) => {
      await undoable(w, "a");
      await step(w, "b", {
        maxAttempts: 2,
        undo: () => broken ? assert.fail("Down") : log.push("-b"),
      });
      throw w.fail("NO");
    });
    await ref.ask("start");
    await pass(HOUR);
    assert.deepEqual([await outcome(), log, errors.slice(-2)], [
      ["failed", "NO"],
      ["a", "b", "-a"],
      ['The undo of "b" failed. Down', 'NO Not undone: "b". See the history.'],
    ]);
    broken = false;
    await ref.ask("cancel");
    assert.deepEqual([await outcome(), log], [["cancelled", undefined], ["a", "b", "-a", "-b"]]);
  });

  test("is retried from what still stands, with new keys for what was undone", async ({ deploy, step, log, pass, outcome }) => {
    const keys = { charge: new Set(), ship: new Set() };
    const ref = deploy(async (w) => {
      await step(w, "look");
      const way = await w.step("first choice", () => (log.push("first"), w.fail("NO"))).catch(() =>
        "second"
      );
      await w.step("charge", (one) => keys.charge.add(one.idempotencyKey).size, { undo() {} });
      try {
        await w.step(
          "ship",
          (one) => (keys.ship.add(one.idempotencyKey), assert.ok(keys.charge.size > 1)),
          { maxAttempts: 1 },
        );
      } catch (error) {
        await step(w, "apologise");
        throw error;
      }
      return way;
    });
    await ref.ask("start");
    assert.deepEqual(await outcome(), ["failed", "HANDLER_ERROR"]);
    await pass(HOUR);
    assert.deepEqual([await ref.ask("retry"), await outcome()], [[true, null], ["done", "second"]]);
    assert.deepEqual([log, keys.charge.size, keys.ship.size], [
      ["look", "first", "apologise"],
      2,
      1,
    ]);
  });

  test("waits anew after a retry, for what it had timed out on", async ({ deploy, pass, outcome }) => {
    const ref = deploy(async (w) =>
      await w.receive("r", "go", { timeoutMs: DAY }) ?? w.fail("NOT_APPROVED")
    );
    await ref.ask("start");
    await pass(DAY);
    assert.deepEqual(await outcome(), ["failed", "NOT_APPROVED"]);
    await ref.ask("retry");
    assert.deepEqual(await outcome(), ["waiting", undefined]);
    await ref.ask("go", "yes");
    assert.deepEqual(await outcome(), ["done", "yes"]);
  });
});
