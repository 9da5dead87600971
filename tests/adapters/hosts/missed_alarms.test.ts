import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { catchUpOnAlarms } from "../../../adapters/hosts/rivet/missed_alarms.ts";
import { Lifetime } from "../../../core/base/lifetime.ts";
import { withClock } from "../../support/clock.ts";

/** A runner that is listed from one second to another, and pings every three until it is silent. */
const runner = (key, from, to, silent = to) => (second) =>
  second >= from && second < to
    ? {
      key,
      create_ts: from,
      last_ping_ts: Math.floor(Math.min(second, silent) / 3),
      connected: true,
    }
    : [];

const cases = [
  ["once by the first runner", [runner("me", 0, 999)], 1],
  ["by none in a rolling deployment", [runner("old", -9, 5), runner("me", 0, 999)], 0],
  ["once the runner before has turned out to be dead", [
    runner("old", -9, 14, -1),
    runner("me", 0, 999),
  ], 1],
  ["again after the link to the engine was lost", [runner("me", 0, 40), runner("me", 42, 999)], 2],
];

describe("on Rivet, all actors are woken", () => {
  for (const [title, runners, expected] of cases) {
    it(
      title,
      withClock(async (clock) => {
        const [start, life, woken] = [Date.now(), new Lifetime(), []];
        const listedAt = (second) => runners.flatMap((one) => one(second));
        const api = {
          runners: () => Promise.resolve(listedAt((Date.now() - start) / 1_000)),
          actors: () => [["a"]],
        };
        catchUpOnAlarms(
          api,
          listedAt(-1),
          (id) => Promise.resolve(woken.push(id)),
          life,
          assert.fail,
        );
        await clock.tickAsync(120_000);
        life.stop();
        assert.deepEqual([woken.length, clock.countTimers()], [expected, 0]);
      }),
    );
  }
});
