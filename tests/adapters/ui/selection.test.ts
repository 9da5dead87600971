import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { createSelection } from "../../../adapters/ui/selection.ts";
import { anyValue, spell } from "../../support/values.ts";

const whole = (value) => value;

function changes(before, after) {
  const select = createSelection();
  return select({ value: before }, whole) !== select({ value: after() }, whole);
}

describe("a selection", () => {
  it("never takes different content for the same", () => {
    fc.assert(
      fc.property(anyValue, anyValue, (a, b) => {
        fc.pre(JSON.stringify(spell(a)) !== JSON.stringify(spell(b)));
        return changes(a, () => b);
      }),
      { seed: 3, numRuns: 1_000 },
    );
  });

  it("is unchanged for a copy, and changed by a change in place at any depth", () => {
    const value = { list: [new Map([[1, { at: new Date(1), tags: new Set() }]])] };
    const inner = value.list[0].get(1);
    assert.equal(changes(value, () => structuredClone(value)), false);
    assert.ok(changes(value, () => (inner.tags.add(1), value)));
    assert.ok(changes(value, () => (inner.at.setTime(2), value)));
  });

  it("counts as changed when it is too large, or endless, to compare", () => {
    const cycle = {};
    cycle.self = cycle;
    for (const value of [cycle, Array(200_000).fill(0)]) assert.ok(changes(value, () => value));
  });
});
