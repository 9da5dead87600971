import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { diff } from "../../../core/values/diff.ts";
import { applyPatch } from "../../../core/values/patch.ts";

// Few keys and few leaves, so that two random values have much in common.
const key = fc.constantFrom(
  "a",
  "b",
  "c",
  "1",
  "2",
  "-1",
  "01",
  "4294967295",
  "__proto__",
  "constructor",
);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, 0, 1, "", "a", false),
    fc.array(tie("json"), { maxLength: 6 }),
    fc.array(fc.tuple(key, tie("json")), { maxLength: 6 }).map(Object.fromEntries),
  ),
}));
const list = fc.array(fc.oneof(fc.nat(4), json), { maxLength: 12 });
const record = fc.array(fc.tuple(key, json), { maxLength: 8 }).map(Object.fromEntries);

function assertPatches(before, after) {
  const text = JSON.stringify(before);
  const patch = JSON.parse(JSON.stringify(diff(before, after)));
  assert.equal(JSON.stringify(applyPatch(before, patch)), JSON.stringify(after));
  assert.equal(JSON.stringify(before), text, "the base is left as it was");
}

describe("diff and patch", () => {
  for (const [name, value] of Object.entries({ values: json, arrays: list, objects: record })) {
    it(`turn any of two ${name} into the other, key order included`, () => {
      fc.assert(fc.property(value, value, assertPatches), { seed: 7, numRuns: 2_000 });
    });
  }

  it("a few edits of a long array make a short patch", () => {
    const before = Array.from({ length: 500 }, (_, id) => ({ id }));
    const edit = fc.tuple(
      fc.nat(490),
      fc.nat(2),
      fc.array(fc.record({ fresh: fc.nat(9) }), { maxLength: 2 }),
    );
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
        const after = structuredClone(before);
        for (const [at, removed, added] of edits) after.splice(at, removed, ...added);
        assertPatches(before, after);
        assert.ok(JSON.stringify(diff(before, after)).length < 400);
      }),
      { seed: 8, numRuns: 300 },
    );
  });

  it("so do a key that moves to the end, and a new index among many", () => {
    const entries = Array.from({ length: 500 }, (_, n) => [n * 2, n]);
    const named = Object.fromEntries(entries.map(([n, value]) => [`k${n}`, value]));
    const { k10, ...others } = named;
    const indexed = Object.fromEntries(entries);
    for (const [before, after] of [[named, { ...others, k10 }], [indexed, { ...indexed, 7: 0 }]]) {
      assertPatches(before, after);
      assert.ok(JSON.stringify(diff(before, after)).length < 50);
    }
  });
});
