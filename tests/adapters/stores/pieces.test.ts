import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { inPieces } from "../../../adapters/stores/pieces.ts";
import { spyStore } from "../../support/durable.ts";

describe("rows in pieces", () => {
  it("come back as they were last committed, through failures and reopenings", async () => {
    const text = fc.string({ unit: fc.constantFrom("a", "é", "😀", "+"), maxLength: 20 });
    const step = fc.tuple(
      fc.constantFrom("x", "1 x"),
      fc.option(text),
      fc.constantFrom("commit", "fail", "reopen"),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 15 }), async (steps) => {
        const [inner, expected] = [spyStore(), new Map()];
        const epoch = await inner.claim();
        let store = inPieces(inner, 4);
        for (const [key, value, how] of steps) {
          if (how === "reopen") store = inPieces(inner, 4);
          inner.before = how === "fail" ? () => Promise.reject(new Error("Full")) : undefined;
          const committed = await store.commit(epoch, [{
            actor: "a",
            rows: new Map([[key, value]]),
          }]).catch(() => false);
          if (committed) value === null ? expected.delete(key) : expected.set(key, value);
        }
        assert.deepEqual((await inPieces(inner, 4).read("a")).rows, expected);
        for (const piece of Object.values(await inner.rows("a"))) {
          assert.ok(piece.length <= 5 && piece.isWellFormed());
        }
      }),
      { seed: 9, numRuns: 300 },
    );
  });

  it("are not read if one is missing", async () => {
    const inner = spyStore();
    await inner.commit(await inner.claim(), [{
      actor: "a",
      rows: new Map([["x", "1"], ["+2 x", "3"]]),
    }]);
    await assert.rejects(inPieces(inner, 4).read("a"), /piece of the row x is missing/);
  });
});
