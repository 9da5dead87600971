import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { parseSnapshot, serializeSnapshot } from "../../../mod.ts";
import { anyValue, spell } from "../../support/values.ts";

describe("a snapshot as text", () => {
  it("has nothing that ends a script or starts a comment, and reads back the same", () => {
    fc.assert(
      fc.property(anyValue, (value) => {
        const snapshot = { "app/<!--": { "</script>&\u2028": value } };
        const text = serializeSnapshot(snapshot);
        assert.doesNotMatch(text, /[<>&\u2028\u2029]/);
        assert.deepEqual(spell(parseSnapshot(text)), spell(snapshot));
      }),
      { seed: 4, numRuns: 300 },
    );
  });

  it("format 1 opens", () => {
    const text = '{"greenroom":1,"actors":{"app/a":{"at":{"$date":"1970-01-01T00:00:00.005Z"}}}}';
    assert.deepEqual(parseSnapshot(text), { "app/a": { at: new Date(5) } });
  });

  it("says what it cannot write or read", () => {
    assert.throws(
      () => serializeSnapshot({ "app/a": { t() {} } }),
      /snapshot.app\/a.t: it is a function/,
    );
    for (const text of ["null", "{}", '{"greenroom":2}']) {
      assert.throws(() => parseSnapshot(text), /format must be 1/);
    }
  });
});
