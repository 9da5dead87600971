// tests/engines/rivet_outages.long.test.ts shows on the real engine what this is for.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Sleeper } from "../../../adapters/hosts/rivet/sleeper.ts";
import { withClock } from "../../support/clock.ts";
import { sleep } from "../../support/durable.ts";

function test(title, body) {
  it(
    title,
    withClock(async (clock) => {
      const actor = { calls: 0, reachable: true, stopped: false };
      const sleeper = new Sleeper(async () => {
        actor.calls++;
        await sleep(100);
        if (!actor.reachable) throw new Error("Down");
        if (sleeper.wantsToStop) (actor.stopped = true, sleeper.stopped());
      });
      const stoppedAfter = async (ms) => (await clock.tickAsync(ms), actor.stopped);
      await body({ actor, sleeper, stoppedAfter });
      assert.equal(clock.countTimers(), 0);
    }),
  );
}

describe("a Rivet actor", () => {
  test("stops ten seconds after the last thing that held it", async ({ actor, sleeper, stoppedAfter }) => {
    sleeper.hold(sleep(60_000));
    sleeper.hold(sleep(1_000).then(() => Promise.reject(new Error("Failed"))));
    assert.deepEqual([await stoppedAfter(69_000), await stoppedAfter(2_000)], [false, true]);
    assert.equal(actor.calls, 1);
  });

  test("does not stop while the engine cannot reach it, and backs off", async ({ actor, stoppedAfter }) => {
    actor.reachable = false;
    assert.deepEqual([await stoppedAfter(70_000), actor.calls], [false, 16]);
    actor.reachable = true;
    assert.equal(await stoppedAfter(5_200), true);
  });

  test("stays if it is used while its call is on the way", async ({ sleeper, stoppedAfter }) => {
    await stoppedAfter(10_050);
    sleeper.hold(sleep(1_000));
    assert.deepEqual([await stoppedAfter(10_000), await stoppedAfter(2_000)], [false, true]);
  });

  test("that is broken stops whatever holds it", async ({ sleeper, stoppedAfter }) => {
    sleeper.restart();
    sleeper.hold(new Promise(() => {}));
    assert.equal(await stoppedAfter(100), true);
  });
});
