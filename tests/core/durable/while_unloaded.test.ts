import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Ask } from "../../../core/actor/ask.ts";
import { writeChanges } from "../../../core/durable/commit/write.ts";
import { transferServers } from "../../../core/durable/host/lifecycle.ts";
import { hostBehind } from "../../../core/durable/in_process.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass, sleep, startDurable } from "../../support/durable.ts";

function start() {
  const log = [];
  const asks = {
    async slow(c, ms) {
      await sleep(ms);
      c.set({ count: c.state.count + 1 });
    },
  };
  const started = startDurable(counterClass(log, { asks }));
  const engine = hostBehind(started.host);
  transferServers.set(engine, (actor, work) => actor.whileUnloaded(work));
  const aside = (work) => engine.execute(new Ask("c/k", "", work), { operation: "transfer" });
  const write = (rows, wakeAt) =>
    writeChanges(engine.committer, [{ actor: "c/k", rows: new Map(Object.entries(rows)), wakeAt }]);
  return { ...started, log, aside, write };
}

describe("whileUnloaded", () => {
  it(
    "lets a handler end, has later asks wait, and shows subscribers what it wrote",
    withClock(async (clock) => {
      const { host, ref, store, log, aside, write } = start();
      const seen = [];
      ref.subscribe("count", (_, count) => seen.push(count));
      const slow = ref.ask("slow", 500);
      await clock.tickAsync(1);
      const done = aside(async () => {
        log.push(`stored ${(await store.rows("c/k"))['topic:"count"']}`);
        await sleep(100);
        await write({ 'topic:"count"': "40" });
        return "done";
      });
      const later = ref.ask("add", 2);
      await clock.tickAsync(700);
      assert.deepEqual([await slow, await done, await later], [
        [undefined, null],
        "done",
        [42, null],
      ]);
      assert.deepEqual(log, ["init", "destroy", "stored 1", "init"]);
      const again = aside(() => write({ 'topic:"count"': "7" }));
      await clock.tickAsync(1);
      await again;
      assert.deepEqual(seen, [0, 1, 40, 42, 7]);
      await host.close();
    }),
  );

  it(
    "cuts a handler that does not end, passes a failure on, and keeps the alarm",
    withClock(async (clock) => {
      const { host, ref, store, aside } = start();
      await ref.ask("schedule", ["after", 20_000, "add", 5]);
      const slow = ref.ask("slow", 15_000);
      const failed = assert.rejects(aside(() => Promise.reject(new Error("No"))), /No/);
      await clock.tickAsync(10_001);
      await failed;
      await clock.tickAsync(10_001);
      assert.equal((await slow)[1].errcode, "INTERRUPTED");
      assert.equal((await store.rows("c/k"))['topic:"count"'], "5");
      await host.close();
    }),
  );

  it("neither starts nor creates an actor", async () => {
    const { host, store, log, aside } = start();
    assert.equal(await aside(() => 1), 1);
    assert.deepEqual([log, await store.rows("c/k")], [[], {}]);
    await host.close();
  });
});
