import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { defineActor } from "../../../mod.ts";
import { makeSystem } from "../../support/actors.ts";
import { withClock } from "../../support/clock.ts";

const DAY = 86_400_000;

function start() {
  const { system, errors } = makeSystem();
  const began = Date.now();
  const runs = [];
  const Timed = defineActor({
    asks: {
      schedule: (c, [method, ...args]) => c.schedule[method](...args),
      note: (_, payload) => void runs.push([Date.now() - began, payload]),
      slow(_, ms) {
        runs.push([Date.now() - began]);
        return new Promise((resolve) => setTimeout(resolve, ms));
      },
      fail: (c) => c.fail("NO"),
      crash: (c) => c.crash(),
    },
  });
  const ref = system.registerChild("app", "a", new Timed(), { factory: () => new Timed() });
  return { system, errors, runs, ref, schedule: (...args) => ref.ask("schedule", args) };
}

describe("in-memory schedules", () => {
  it(
    "after and at fire once, on time, even months away",
    withClock(async (clock) => {
      const { schedule, runs } = start();
      await schedule("after", 90 * DAY, "note", "far");
      await schedule("at", new Date(Date.now() + 200), "note", "date");
      await schedule("at", Date.now() + 100, "note", "number");
      await schedule("at", 0, "note", "past");
      await clock.runAllAsync();
      assert.deepEqual(runs, [[0, "past"], [100, "number"], [200, "date"], [90 * DAY, "far"]]);
    }),
  );

  it(
    "every repeats until it is cancelled",
    withClock(async (clock) => {
      const { schedule, runs } = start();
      const [id] = await schedule("every", 100, "note", "tick");
      await clock.tickAsync(250);
      assert.deepEqual([await schedule("cancel", id), await schedule("cancel", id)], [
        [true, null],
        [false, null],
      ]);
      assert.deepEqual([runs, clock.countTimers()], [[[100, "tick"], [200, "tick"]], 0]);
    }),
  );

  it(
    "runs of every do not pile up behind a slow one",
    withClock(async (clock) => {
      const { schedule, runs } = start();
      await schedule("every", 100, "slow", 250);
      await clock.tickAsync(750);
      assert.deepEqual(runs, [[100], [400], [700]]);
    }),
  );

  it(
    "they end with the instance",
    withClock(async (clock) => {
      for (const end of [({ ref }) => ref.ask("crash"), ({ system }) => system.close()]) {
        const actor = start();
        actor.ref.subscribe("any", () => {});
        await actor.schedule("after", 100, "note");
        await actor.schedule("every", 100, "note");
        await end(actor);
        await clock.tickAsync(1_000);
        assert.deepEqual([actor.runs, clock.countTimers()], [[], 0]);
      }
    }),
  );

  it(
    "a scheduled ask passes middleware, and its failure goes to onError",
    withClock(async (clock) => {
      const { system, schedule, errors } = start();
      await schedule("after", 1, "fail");
      const seen = [];
      system.use((_, next) => (asktype) => (seen.push(asktype), next(asktype)));
      await clock.tickAsync(1);
      assert.deepEqual([seen, errors.map(({ source, error }) => [source, error.errcode])], [[
        "fail",
      ], [["schedule", "NO"]]]);
    }),
  );

  it("a senseless time is refused", async () => {
    const { schedule } = start();
    for (
      const args of [["after", NaN], ["after", "5"], ["at", new Date("soon")], ["at", "2030"], [
        "every",
        0,
      ]]
    ) {
      assert.match(
        (await schedule(...args, "note"))[1].errmsg,
        /^The (delay|time|interval) must be/,
      );
    }
  });
});
