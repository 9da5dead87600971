// One after the other, since each has an engine of its own. adapters/hosts/wake_index.test.ts and
// rivet_failover.test.ts test the same logic quickly.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { until } from "../support/async.ts";
import { clientsOf } from "../support/clients.ts";
import { sleep } from "../support/durable.ts";
import { assertExactThrough } from "../support/tally.ts";
import { assertEachRanOnce, scheduleAt } from "./rivet/outage.ts";
import { startCluster } from "./rivet/start.ts";
import { startThreeNodes } from "./rivet/three_nodes.ts";

/** Actors are asleep, in the engine too, this long after their last ask. */
const ASLEEP_MS = 25_000;

function test(title, start, body) {
  it(title, async (t) => {
    const cluster = await startCluster({}, start);
    const sites = [];
    async function join(options) {
      const runner = await cluster.runner("runner.ts", { idleMs: 500, ...options });
      return sites[sites.push({ ...clientsOf(runner.url), runner }) - 1];
    }
    try {
      await body({ engine: cluster.engine, join, log: (text) => t.diagnostic(text) });
    } finally {
      await Promise.all(sites.map((site) => site.close()));
      await cluster.close();
    }
  });
}

describe("on Rivet", () => {
  for (const victim of ["leader", "follower"]) {
    test(
      `killing the ${victim} of three nodes under load leaves totals and schedules exact`,
      startThreeNodes,
      async ({ engine, join, log }) => {
        const sites = [
          await engine.through(engine.leader, join),
          await engine.through(engine.follower, join),
        ];
        const killAt = Date.now() + ASLEEP_MS + 5_000;
        const times = Array.from({ length: 24 }, (_, index) => killAt + (index - 2) * 2_000);
        await scheduleAt(sites[0], times);
        await sleep(killAt - 8_000 - Date.now());
        // These fall asleep soon after the kill.
        const addToIdle = () =>
          Promise.all(
            Array.from({ length: 10 }, async (_, key) =>
              (await sites[0].http("u1", `counter/idle ${key}/ask/add`, 1))[1]),
          );
        await addToIdle();

        const loaded = Promise.withResolvers();
        const killed = loaded.promise.then(() => sleep(killAt - Date.now())).then(() =>
          engine.kill(engine[victim])
        );
        const idleAnswered = killed.then(() => sleep(victim === "leader" ? 45_000 : 25_000)).then(
          addToIdle,
        );
        // An actor that the engine was starting through the follower waits until that node is back.
        const revived = idleAnswered.then(() =>
          victim === "follower" && engine.revive(engine.follower)
        );
        let underLoad = 0;
        const refsTo = (key) =>
          sites.map((site) => site.connect("u1", { timeoutMs: 180_000 }).ref("tally", key));
        const tallies = ["a", "b", "c", "d"].map(refsTo);
        await Promise.all(tallies.map((refs) =>
          assertExactThrough(1, refs, async () => {
            if (++underLoad === tallies.length) loaded.resolve();
            await killed;
            // The load goes on until the engine has been back for a while.
            assert.equal((await refs[0].ask("get"))[1], null);
            await sleep(2_000);
          })
        ));
        log(`The load ended ${Math.round((Date.now() - killAt) / 1_000)} s after the kill.`);
        await revived;
        const deadline = Math.max(Date.now(), times.at(-1)) + 25_000;
        log(`Seconds late: ${await assertEachRanOnce(sites[1], times, deadline)}`);
        assert.deepEqual(await idleAnswered, Array(10).fill({ data: 2 }));
      },
    );
  }

  test(
    "a restart of the engine loses no schedule, and wakes no actor that has none",
    undefined,
    async ({ engine, join, log }) => {
      const site = await join();
      // A new index lists the actors that there are, once.
      await sleep(5_000);
      for (let key = 0; key < 20; key++) await site.http("u1", `counter/idle ${key}/ask/add`, 1);
      // A creation sets an alarm, for which the index calls each actor once.
      const wokenSoFar = async () => (await site.http("u1", "probe/k/ask/woken", 0))[1].data;
      await until(async () => (await sleep(1_000), await wokenSoFar() === 21), 60_000);
      const killAt = Date.now() + ASLEEP_MS;
      const times = Array.from({ length: 12 }, (_, index) => killAt + (index - 1) * 2_000);
      await scheduleAt(site, times);
      await sleep(killAt - Date.now());
      await engine.stop();
      await sleep(8_000);
      engine.start();
      await engine.ready();
      const deadline = Math.max(Date.now(), times.at(-1)) + 30_000;
      log(`Seconds late: ${await assertEachRanOnce(site, times, deadline)}`);
      const woken = await wokenSoFar() - 21;
      assert.ok(woken > 0 && woken <= times.length, `The index woke ${woken} actors.`);
    },
  );

  test(
    "an index that was deleted is built again from the engine's list",
    undefined,
    async ({ engine, join, log }) => {
      const first = await join();
      const due = Date.now() + 30_000;
      // More than a page of them.
      const times = Array(120).fill(due);
      await scheduleAt(first, times);
      await first.runner.tell("");
      await first.runner.close();
      const request = (path, method) =>
        fetch(`${engine.endpoint}/${path}namespace=default`, {
          method,
          headers: { authorization: `Bearer ${engine.token}` },
        });
      const { actors: shards } = await (await request("actors?name=greenroom.wakes&")).json();
      for (const { actor_id } of shards) {
        assert.equal((await request(`actors/${actor_id}?`, "DELETE")).status, 200);
      }
      assert.equal(shards.length, 4);
      await sleep(due + 5_000 - Date.now());
      const late = await assertEachRanOnce(await join(), times, Date.now() + 40_000);
      log(`At most ${Math.max(...late)} seconds late`);
    },
  );

  test(
    "close() lets an ask run for pendingTimeoutMs, beyond rivetkit's own periods",
    undefined,
    async ({ join }) => {
      const [leaving, staying] = await Promise.all([join({ pendingTimeoutMs: 60_000 }), join()]);
      const remote = staying.connect("u1", { timeoutMs: 90_000 });
      let key = 0;
      const ref = await until(async () => {
        const ref = remote.ref("counter", `${key++}`);
        return (await ref.ask("pid"))[0] === leaving.runner.pid() && ref;
      });
      const reply = ref.ask("scheduleLate", [40_000, 0, "add"]);
      await ref.waitFor("note", (note) => note === "running");
      await leaving.runner.tell("");
      assert.deepEqual(await reply, [leaving.runner.pid(), null]);
      assert.deepEqual(await ref.waitFor("count", (count) => count > 0), [1, null]);
    },
  );
});
