import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { OrderedIndex } from "../../../core/define_actor/atomic/ordered_index.ts";

describe("OrderedIndex", () => {
  it("gives what a Map does, in any order of additions and look-ups", () => {
    const keys = Array.from({ length: 200 }, () => ({}));
    const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(keys.length - 1)), { minLength: 400 });
    fc.assert(
      fc.property(steps, (steps) => {
        const [index, map] = [new OrderedIndex(), new Map()];
        for (const [adds, at] of steps) {
          if (adds && !map.has(keys[at])) (index.add(keys[at], at), map.set(keys[at], at));
          for (const key of [keys[at], undefined]) assert.equal(index.get(key), map.get(key));
        }
        for (const [key, value] of map) assert.equal(index.get(key), value);
      }),
      { seed: 1, numRuns: 20 },
    );
  });
});
