import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe } from "node:test";
import { fill } from "../../support/durable.ts";
import { fixtureActors } from "../../support/workflow_fixture.ts";
import { HOUR, workflowTest as test } from "../../support/workflows.ts";

/** A run of these steps, in which "wait" is a receive. */
const runOf = (step, names) => async (w) => {
  const results = [];
  for (const name of names) {
    results.push(await (name === "wait" ? w.receive(name, "go") : step(w, name)));
  }
  return results.join(" ");
};

describe("a deploy under a waiting run", () => {
  const DEPLOYS = {
    "adds steps": [["x", "a", "b", "y", "wait", "c", "z"], ["x", "y", "c", "z"]],
    "removes steps": [["b", "wait"], []],
    "moves steps": [["b", "wait", "c", "a"], ["c"]],
    "renames a step, which then runs again": [["a", "B", "wait", "c"], ["B", "c"]],
  };
  for (const [title, [names, ran]] of Object.entries(DEPLOYS)) {
    test(title, async ({ deploy, step, log, pass, outcome, errors }) => {
      await deploy(runOf(step, ["a", "b", "wait", "c"])).ask("start");
      await pass(HOUR);
      await deploy(runOf(step, names)).ask("go", "wait");
      assert.deepEqual([await outcome(), log, errors], [["done", names.join(" ")], [
        "a",
        "b",
        ...ran,
      ], []]);
    });
  }

  test("removes the wait itself, and retry lets the run go on", async ({ deploy, step, pass, outcome }) => {
    await deploy(runOf(step, ["a", "wait"])).ask("start");
    await pass(HOUR);
    await deploy(runOf(step, ["a", "b"])).ask("retry");
    assert.deepEqual(await outcome(), ["done", "a b"]);
  });

  test("changes a step's kind: the run stops, loses nothing, and goes on with the right code", async ({ deploy, undoable, log, pass, outcome, errors }) => {
    const right = runOf(undoable, ["a", "b", "wait"]);
    await deploy(right).ask("start");
    await pass(HOUR);
    const ref = deploy(async (w) => (await undoable(w, "a"), await w.sleep("b", 1)));
    await ref.ask("go", "signal");
    assert.deepEqual([await outcome(), log], [["failed", "RUN_STOPPED"], ["a", "b"]]);
    assert.match(errors[0], /^"b" is stored as a step, and the code asks for a sleep/);
    await ref.ask("retry");
    assert.deepEqual(await outcome(), ["failed", "RUN_STOPPED"]);
    await deploy(right).ask("retry");
    assert.deepEqual([await outcome(), log], [["done", "a b signal"], ["a", "b"]]);
  });

  test("adds steps and waits in front of those that a cancel has to undo, and none of them runs", async ({ deploy, undoable, log, pass, outcome, errors }) => {
    const run = runOf(undoable, ["a", "wait"]);
    await deploy(run).ask("start");
    await pass(HOUR);
    await deploy(async (w) => {
      await undoable(w, "x");
      w.tell("tell", w.ref("flow", "other"), "start");
      await Promise.all([
        w.receive("new", "other"),
        w.sleep("nap", HOUR),
        w.ask("ask", w.ref("flow", "other"), "start"),
      ]);
      return run(w);
    }).ask("cancel");
    assert.deepEqual([await outcome(), log, errors], [["cancelled", undefined], ["a", "-a"], []]);
  });

  test("breaks a run, which can still be cancelled as far as the code goes", async ({ deploy, undoable, log, pass, outcome }) => {
    await deploy(runOf(undoable, ["a", "b", "wait"])).ask("start");
    await pass(HOUR);
    const ref = deploy(async (w) => (await undoable(w, "a"), await w.sleep("b", 1)));
    await ref.ask("go");
    await pass();
    await ref.ask("cancel");
    assert.deepEqual([await outcome(), log], [["cancelled", "NOT_UNDONE"], ["a", "b", "-a"]]);
  });

  test("removes a step that a cancel has to undo, which is reported", async ({ deploy, undoable, log, pass, outcome, errors }) => {
    await deploy(runOf(undoable, ["a", "b", "wait"])).ask("start");
    await pass(HOUR);
    await deploy(runOf(undoable, ["a", "wait", "z"])).ask("cancel");
    assert.deepEqual([await outcome(), log], [["cancelled", "NOT_UNDONE"], ["a", "b", "-a"]]);
    assert.match(errors[0], /^The step "b" is not undone/);
    await deploy(runOf(undoable, ["a", "b", "wait"])).ask("cancel");
    assert.deepEqual([await outcome(), log], [["cancelled", undefined], ["a", "b", "-a", "-b"]]);
  });

  test("removes the branch that has won a race", async ({ deploy, step, pass, outcome, errors }) => {
    const run = (branch) =>
    async (
      w,
    ) => (await w.race("race", { [branch]: (w) => step(w, "a") }), await w.receive("r", "go"));
    await deploy(run("old")).ask("start");
    await pass(HOUR);
    await deploy(run("new")).ask("go");
    assert.deepEqual(await outcome(), ["failed", "RUN_STOPPED"]);
    assert.match(errors[0], /The race "race" was won by "old"/);
  });

  test("migrates the progress, for the replay too", async ({ deploy, pass, outcome }) => {
    const run = async (
      w,
    ) => (await w.loop("l", 0, (w) => w.done()), await w.receive("r", "go"), w.state);
    await deploy(run, { state: () => ({ percent: 50 }) }).ask("start");
    await pass(HOUR);
    const migrate = ({ percent }) => ({ part: percent / 100 });
    await deploy(run, { state: () => ({ part: 0 }), version: 2, migrate }).ask("go");
    assert.deepEqual(await outcome(), ["done", { part: 0.5 }]);
  });
});

describe("a run that was stored in format 1", () => {
  test("goes on, with its results, signals, progress, keys and undos", async (bench) => {
    const file = new URL("../../fixtures/workflow_format_1.json", import.meta.url);
    await fill(bench.store, JSON.parse(readFileSync(file, "utf8")));
    bench.deploy(() => {}, { actors: fixtureActors(bench.log, true) });
    await bench.pass(HOUR);
    const [{ errdata }] = await bench.host.ref("order", "k").waitFor("error");
    assert.deepEqual(errdata, [new Set(["fern"]), new Date(0), [2, null], "early", "later", [
      2,
      "2502d0a032c6e7dfddc1b86b295028dc",
    ], { rounds: 3 }]);
    assert.deepEqual([bench.log, await bench.host.ref("stock", "s").waitFor("taken")], [[
      new Date(0),
    ], [2, null]]);
  });
});
