import assert from "node:assert/strict";
import { it } from "node:test";
import { withClock } from "../../support/clock.ts";
import { runModel } from "./model.ts";

it(
  "a collection is what a map would be, through slow reads, failed commits, kills and new indexes",
  withClock(async () => {
    const total = { reads: 0, faults: 0 };
    for (let seed = 1; seed <= 15; seed++) {
      const { reads, faults } = await runModel(seed, 40);
      total.reads += reads;
      total.faults += faults;
    }
    assert.ok(total.reads > 1_000 && total.faults > 50, JSON.stringify(total));
  }),
);
