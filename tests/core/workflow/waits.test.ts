import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { dataId } from "../../../core/durable/commit/store.ts";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { defineActor, event } from "../../../mod.ts";
import { codeOf, makeSystem, record } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, sleep } from "../../support/durable.ts";
import { DAY, HOUR, SECOND, workflowTest as test } from "../../support/workflows.ts";

describe("a run that waits", () => {
  test("sleeps for a month, and takes no memory meanwhile", async (bench) => {
    const began = Date.now();
    await bench.deploy(async (w) => {
      await w.sleep("month", 30 * DAY);
      await w.sleep("date", new Date(began + 31 * DAY));
      return w.step("when", Date.now);
    }).ask("start");
    await bench.pass(HOUR);
    assert.equal(bench.engine.cells.size, 0);
    assert.deepEqual(await bench.history(), [{
      path: ["month"],
      kind: "sleep",
      status: "waiting",
      since: began,
      due: began + 30 * DAY,
    }]);
    await bench.pass(32 * DAY);
    assert.deepEqual(await bench.outcome(), ["done", began + 31 * DAY]);
  });

  test("gets signals that came early or in a burst, in order", async ({ deploy, outcome }) => {
    const run = (w) =>
      w.loop("all", [], async (w, all) => {
        const next = await w.receive("next", "go");
        return next === true ? w.done(all) : [...all, next];
      });
    const numbers = Array.from({ length: 50 }, (_, index) => index);
    const first = deploy(run);
    await Promise.all(numbers.slice(0, 20).map((number) => first.ask("go", number)));
    const ref = deploy(run);
    await Promise.all([
      ref.ask("start"),
      ref.ask("other"),
      ...numbers.slice(20).map((number) => ref.send("go", number)),
      ref.send("go"),
    ]);
    assert.deepEqual(await outcome(), ["done", numbers]);
  });

  test("holds 10,000 signals, and refuses more", async ({ deploy }) => {
    const ref = deploy(() => {});
    await ref.ask("other");
    const codes = await Promise.all(Array.from({ length: 10_000 }, () => codeOf(ref.ask("go"))));
    assert.deepEqual([codes.at(-2), codes.at(-1)], [undefined, "MAILBOX_FULL"]);
  });

  test("keeps a signal that came too late for the next receive", async ({ deploy, pass, outcome }) => {
    const ref = deploy(async (w) => {
      const late = w.receive("first", "go", { timeoutMs: SECOND });
      return [await late, await w.receive("second", "go")];
    });
    await ref.ask("start");
    await pass(SECOND);
    await ref.ask("go", 1);
    assert.deepEqual(await outcome(), ["done", [undefined, 1]]);
  });
});

describe("a receive that loses a native race", () => {
  const inLoop = (body) => (w) =>
    w.loop("all", 0, async (w, round) => (await body(w), round ? w.done(round) : 1));
  const lose = (w, receive) => Promise.race([receive, w.sleep("hour", HOUR)]);
  const mail = (w) => w.step("mail", () => sleep(HOUR));

  for (const combine of ["race", "any"]) {
    test(`by Promise.${combine} is reported once, before it takes another's signal`, async ({ deploy, pass, errors, outcome }) => {
      const run = async (w) => {
        await Promise[combine]([w.receive("first", "go"), w.sleep("hour", HOUR)]);
        return await w.receive("second", "go");
      };
      await deploy(run).ask("start");
      await pass(HOUR);
      assert.match(
        errors[0],
        /^"first" has lost .* will take the next signal "go", which "second"/,
      );
      const ref = deploy(run);
      for (const number of [1, 2]) await ref.ask("go", number);
      assert.deepEqual([await outcome(), errors.length], [["done", 2], 1]);
    });
  }

  test("is reported if it has taken a signal before its round ended", async ({ deploy, pass, errors }) => {
    const ref = deploy(inLoop(async (w) => (await lose(w, w.receive("r", "go")), await mail(w))));
    await ref.ask("start");
    await pass(1.5 * HOUR);
    await ref.ask("go");
    await pass(HOUR);
    assert.match(
      errors.join(),
      /^"all\/0\/r" has lost .* has taken a signal "go", which "all\/1\/r"/,
    );
  });

  const harmless = {
    "its round ends at once": inLoop((w) => lose(w, w.receive("r", "go"))),
    "its time runs out": async (w) => {
      await lose(w, w.receive("first", "go", { timeoutMs: 1.5 * HOUR }));
      await mail(w);
      await w.receive("second", "go");
    },
    "it is awaited after all": async (w) => {
      const first = w.receive("first", "go");
      await lose(w, first);
      await first;
      await w.receive("second", "go");
    },
    "it wins a later race": async (w) => {
      const first = w.receive("first", "go");
      await lose(w, first);
      await Promise.race([first, w.sleep("day", DAY)]);
      await w.receive("second", "go");
    },
    "nothing else wants its signal": async (w) => {
      await lose(w, w.receive("first", "other"));
      await w.receive("second", "go");
    },
    "it only waits beside others": (w) =>
      Promise.all([
        w.receive("first", "go"),
        mail(w).then(() => w.receive("second", "go")),
      ]),
  };
  for (const [why, run] of Object.entries(harmless)) {
    test(`is not reported if ${why}`, async ({ deploy, pass, errors, outcome }) => {
      const ref = deploy(run);
      await ref.ask("start");
      await pass(3 * HOUR);
      for (const _ of [1, 2]) await ref.ask("go");
      assert.deepEqual([(await outcome())[0], errors], ["done", []]);
    });
  }
});

describe("steps side by side", () => {
  const after = (w, name, ms, fails) =>
    w.step(name, () => sleep(ms).then(() => fails ? w.fail("NO") : name));

  test("give Promise.all, race and any the same outcome on every replay", async ({ deploy, pass, log, outcome }) => {
    const deep = async (promise, levels) =>
      levels ? await deep(promise, levels - 1) : await promise;
    const run = async (w) => {
      const all = await Promise.all([after(w, "a", 30), after(w, "b", 10)]);
      const first = await Promise.race([after(w, "c", 30), deep(after(w, "d", 10), 20)]);
      const any = await Promise.any([
        after(w, "e", 50),
        after(w, "f", 10, true),
        after(w, "g", 30),
      ]);
      log.push(`${all} ${first} ${any}`);
      for (const name of ["1", "2"]) await w.receive(name, "go");
    };
    await deploy(run).ask("start");
    await pass(100);
    for (const _ of [1, 2]) (await pass(SECOND), await deploy(run).ask("go"));
    assert.deepEqual([await outcome(), log], [["done", undefined], Array(3).fill("a,b d g")]);
  });

  test("settle as long in each of many runs that go on together", async (bench) => {
    const deep = async (promise, levels) =>
      levels ? await deep(promise, levels - 1) : await promise;
    bench.deploy(async (w, levels) => {
      const [first, second] = ["first", "second"].map((name) => bench.step(w, name));
      return await Promise.race([second, deep(first, levels)]);
    });
    const refs = Array.from({ length: 40 }, (_, key) => bench.host.ref("flow", `${key}`));
    await Promise.all(refs.map((ref, at) => deep(0, 7 * at).then(() => ref.ask("start", 2 * at))));
    for (const ref of refs) assert.deepEqual(await bench.outcome(ref), ["done", "first"]);
  });

  test("in w.race have one winner, and the losers are aborted and take no signal", async ({ deploy, pass, log, outcome, history }) => {
    const run = async (w) => {
      const won = await w.race("race", {
        other: (w) => w.receive("signal", "other"),
        go: (w) => w.receive("signal", "go"),
        work: (w) =>
          w.step(
            "slow",
            ({ signal }) =>
              new Promise((_, reject) => signal.onabort = () => reject(log.push("aborted"))),
          ),
        timeout: (w) => w.sleep("wait", DAY),
      });
      await w.sleep("nap", HOUR);
      return [won, await w.receive("later", "other")];
    };
    const ref = deploy(run);
    await ref.ask("start");
    await pass(1);
    await Promise.all([ref.ask("go", 1), ref.ask("other", 2)]);
    await pass(1);
    assert.deepEqual((await history()).map(({ path, status }) => `${path.join("/")} ${status}`), [
      "race/other/signal aborted",
      "race/go/signal done",
      "race/work/slow aborted",
      "race/timeout/wait aborted",
      "race done",
      "nap waiting",
    ]);
    deploy(run);
    await pass(HOUR);
    assert.deepEqual([await outcome(), log], [["done", [{ winner: "go", value: 1 }, 2]], [
      "aborted",
    ]]);
  });
});

describe("a loop", () => {
  test("stores and reads as much in round 300 as in round 3, and keeps its progress", async ({ deploy, pass, store, log, outcome, history }) => {
    const run = (w) =>
      w.loop("poll", 0, async (w, sum) => {
        w.set({ rounds: w.state.rounds + 1 });
        const next = await w.receive("next", "go");
        if (next === true) return w.done([sum, w.state.rounds]);
        return sum + await w.step("add", ({ idempotencyKey }) => (log.push(idempotencyKey), next));
      });
    const options = { state: () => ({ rounds: 0 }) };
    const rows = async () =>
      (await store.readRange(dataId("flow/k"), { from: "", to: "~", limit: 1_000 })).length;
    await deploy(run, options).ask("start");
    const sizes = [];
    for (const count of [3, 297]) {
      const ref = deploy(run, options);
      await Promise.all(Array.from({ length: count }, () => ref.ask("go", 2)));
      await pass(SECOND);
      sizes.push(await rows());
    }
    assert.deepEqual([sizes, new Set(log).size], [[3, 3], 300]);
    assert.deepEqual((await history()).map(({ path, round }) => [path, round]), [[["poll"], 300], [[
      "poll",
      300,
      "next",
    ], undefined]]);
    await deploy(run, options).ask("go");
    assert.deepEqual(await outcome(), ["done", [600, 301]]);
  });
});

describe("progress", () => {
  test("never goes back in a replay, also where a step has set it, or a deploy adds one", async ({ deploy, pass, step, outcome }) => {
    const run = (added) => async (w) => {
      w.set({ done: 0 });
      if (added) await step(w, "added");
      w.set({ done: 1 });
      await w.step("a", () => w.set({ done: 2 }));
      await w.receive("first", "go");
      w.set({ done: w.state.done + 1 });
      await w.receive("second", "go");
      w.set({ done: w.state.done + 1 });
    };
    const seen = [];
    for (const [added, ask] of [[false, "start"], [false, "other"], [true, "go"], [true, "go"]]) {
      const ref = deploy(run(added), { state: () => ({ done: -1 }) });
      const values = record(ref, "done");
      await ref.waitFor("done");
      await ref.ask(ask);
      await pass(SECOND);
      seen.push(values);
    }
    assert.deepEqual([seen, await outcome()], [[[-1, 1, 2], [2], [2, 3], [3, 4]], [
      "done",
      undefined,
    ]]);
  });
});

describe("a run and other actors", () => {
  const Counter = counterClass([], {
    asks: {
      throws: () => assert.fail("A bug"),
      declines: (c) => c.fail("NO"),
      busy: (_, ms) => sleep(ms),
    },
  });
  const Child = defineWorkflow({
    signals: { go: event() },
    run: async (w, input) => await w.receive("r", "go") ? input * 2 : w.fail("CHILD_SAID_NO"),
  });
  const actors = { counter: Counter, child: Child, vault: defineActor({ create: "explicit" }) };

  test("asks and tells exactly once, and gets each kind of result", async (bench) => {
    const run = async (w) => {
      const counter = w.ref(Counter, "c", { input: 10 });
      w.tell("tell", counter, "add", 1);
      const results = [await w.ask("add", counter, "add", 2)];
      for (const name of ["throws", "declines", "unknown"]) {
        results.push(await w.ask(name, counter, name));
      }
      results.push(await w.ask("absent", w.ref("vault", "v"), "any"));
      await w.receive("r", "go");
      return results.map(([data, error]) => error?.errcode ?? data);
    };
    await bench.deploy(run, { actors }).ask("start");
    await bench.pass(HOUR);
    await bench.deploy(run, { actors }).ask("go");
    assert.deepEqual(await bench.outcome(), ["done", [
      13,
      "HANDLER_ERROR",
      "NO",
      "UNSUPPORTED_ASK",
      "ACTOR_NOT_FOUND",
    ]]);
    const counter = bench.host.ref("counter", "c");
    assert.deepEqual([
      await counter.ask("get"),
      await counter.failedMessages(),
      await bench.ref.failedMessages(),
    ], [[13, null], [[], null], [[], null]]);
  });

  test("is answered if the actor is erased first, and no reply creates an erased run", async (bench) => {
    const ref = bench.deploy(
      (w) => w.ask("a", w.ref(Counter, "c"), "add").then(([, error]) => error.errcode),
      { actors },
    );
    const counter = bench.host.ref("counter", "c");
    for (const erased of [counter, ref]) {
      await ref.destroy();
      await counter.send("busy", HOUR);
      await ref.ask("start");
      await bench.pass(SECOND);
      await erased.destroy();
      await bench.pass(2 * HOUR);
      if (erased === counter) assert.deepEqual(await bench.outcome(), ["done", "ACTOR_STOPPED"]);
    }
    assert.deepEqual([await ref.exists(), await counter.ask("get")], [[false, null], [1, null]]);
  });

  test("starts other runs, and gets the outcome of each", async (bench) => {
    const keys = ["done", "fails", "cancelled", "erased", "earlier"];
    const run = async (w) => {
      const results = await Promise.all(keys.map((key) => w.run(key, w.ref(Child, key), 21)));
      return results.map(([data, error]) => error?.errcode ?? data);
    };
    const child = (key) => bench.host.ref("child", key);
    bench.deploy(run, { actors });
    await Promise.all([child("earlier").ask("start", 1), child("earlier").ask("go")]);
    await bench.ref.ask("start");
    await bench.pass(DAY);
    bench.deploy(run, { actors });
    await Promise.all([
      child("done").ask("go"),
      child("fails").ask("go", false),
      child("cancelled").ask("cancel"),
      child("erased").destroy(),
    ]);
    await bench.pass(SECOND);
    assert.deepEqual(await bench.outcome(), ["done", [
      42,
      "CHILD_SAID_NO",
      "CANCELLED",
      "ACTOR_STOPPED",
      2,
    ]]);
  });

  test("cancels the run that it waits for, when it is cancelled", async (bench) => {
    const ref = bench.deploy((w) => w.run("child", w.ref(Child, "c"), 1), { actors });
    await ref.ask("start");
    await bench.pass(HOUR);
    await ref.ask("cancel");
    await bench.pass(SECOND);
    assert.deepEqual(await bench.outcome(bench.host.ref("child", "c")), ["cancelled", undefined]);
  });

  test("has hooks and a rule as any actor, and keeps callers from its own asks", async (bench) => {
    bench.deploy((w) => w.state.owner, {
      state: () => ({ owner: "" }),
      onCreate: (c) => c.set({ owner: c.caller.id }),
      authorize: (c, { caller }) => [caller.id, ""].includes(c.state.owner),
    });
    const [ann, eve] = ["ann", "eve"].map((id) =>
      bench.host.ref("flow", "k", { caller: { id, type: "client" } })
    );
    await ann.ask("start");
    assert.deepEqual(await bench.outcome(), ["done", "ann"]);
    const asks = [
      eve.ask("history"),
      ...["wake", "reply", "start"].map((name) => ann.ask(`workflow.${name}`, {})),
    ];
    assert.deepEqual(await Promise.all(asks.map(codeOf)), Array(4).fill("FORBIDDEN"));
  });

  it(
    "does all of that in a plain system",
    withClock(async (clock) => {
      const Parent = defineWorkflow({
        async run(w) {
          w.tell("tell", w.ref("app", "counter"), "add", 1);
          await w.sleep("nap", 30 * DAY);
          return [
            await w.ask("ask", w.ref(Counter, "counter"), "add", 2),
            await w.run("run", w.ref(Child, "child"), 4),
          ];
        },
      });
      const { system, errors } = makeSystem();
      system.registerChild("app", "counter", new Counter());
      await system.registerChild("app", "child", new Child()).ask("go");
      const parent = system.registerChild("app", "parent", new Parent());
      await parent.ask("start");
      await clock.tickAsync(30 * DAY);
      assert.deepEqual([parent.peek("output"), errors], [[[3, null], [8, null]], []]);
      await system.close();
    }),
  );

  it("a definition's mistakes are named", () => {
    const run = () => {};
    assert.throws(() => defineWorkflow({}), /run must be a function/);
    assert.throws(() => defineWorkflow({ run, asks: {} }), /A key of the workflow must be one of/);
    assert.throws(
      () => defineWorkflow({ run, signals: { cancel: event() } }),
      /A signal's name must be none of/,
    );
    assert.throws(
      () => new (defineWorkflow({ run, state: () => ({ status: 1 }) }))(),
      /A key of state must be none of/,
    );
  });
});

describe("a run between two results", () => {
  test("commits all the progress that it sets there as one", async ({ deploy, store, pass }) => {
    const ref = deploy(async (w) => {
      w.set({ first: 1 });
      for (let tick = 0; tick < 80; tick++) await undefined;
      w.set({ second: 1 });
      await w.receive("go", "go");
    });
    await ref.ask("start");
    await pass();
    const commitOf = (key) => store.commits.findIndex((rows) => rows.includes(`topic:"${key}"`));
    assert.ok(commitOf("first") > 0);
    assert.equal(commitOf("second"), commitOf("first"));
  });

  test("sleeps at once if too many actors are awake", async ({ deploy, log, pass }) => {
    const ref = deploy(async (w) => [await w.receive("a", "go"), await w.receive("b", "go")], {
      host: { maxAwake: 0 },
      destroy: () => log.push("asleep"),
    });
    await ref.ask("start");
    await pass(SECOND);
    await ref.ask("go");
    await pass(SECOND);
    assert.deepEqual(log, ["asleep", "asleep"]);
  });
});
