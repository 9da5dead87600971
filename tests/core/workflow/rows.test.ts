import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { event } from "../../../mod.ts";
import { settled, until } from "../../support/async.ts";

async function withRun(run, test) {
  const store = memoryStore();
  const read = [];
  const readKeys = (id, keys) => (read.push(...keys), store.readKeys(id, keys));
  const sleeps = { count: 0 };
  const destroy = () => void sleeps.count++;
  const flow = defineWorkflow({ signals: { go: event() }, run, destroy });
  const host = durableActors({ actors: { flow }, store: { ...store, readKeys }, idleMs: 1 });
  const ref = host.ref("flow", "k");
  try {
    await ref.ask("start");
    await test({ ref, store, read, sleeps });
  } finally {
    await host.close();
  }
}

const ended = async (ref) =>
  assert.deepEqual(await ref.waitFor("status", (status) => status === "done"), ["done", null]);

describe("a run's rows", () => {
  it("are added with no read of the store", () =>
    withRun(
      async (w) => [await w.step("one", () => 1), await w.step("two", () => 2)],
      async ({ ref, read }) => (await ended(ref), assert.deepEqual(read, [])),
    ));

  it("are counted exactly, as they are added, replaced and dropped across sleeps", () =>
    withRun((w) =>
      w.loop("rounds", 0, async (w, round) => {
        await w.step("quick", () => {});
        await w.step("slow", settled);
        await w.receive("wait", "go");
        return round < 3 ? round + 1 : w.done();
      }), async ({ ref, store, sleeps }) => {
      for (let round = 0; round <= 3; round++) {
        await until(() => sleeps.count > round);
        const { space, count } =
          JSON.parse((await store.read("flow/k")).rows.get('data:"history"')).content;
        const range = { from: space, to: `${space}~`, limit: 100 };
        // The run's own row, the loop's, and the round's three.
        assert.deepEqual([count, (await store.readRange("%data/flow/k", range)).length], [5, 5]);
        await ref.ask("go");
      }
      await ended(ref);
    }));
});
