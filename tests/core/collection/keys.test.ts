import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { SortedMap } from "../../../core/base/sorted_map.ts";
import { fingerprint } from "../../../core/collection/fingerprint.ts";
import { decodeKey, encodeKey, encodePrefix } from "../../../core/collection/key.ts";
import { randomFrom } from "../../simulation/random.ts";
import { anyKey, compareKeys, hasPrefix } from "../../support/keys.ts";

const encode = (key) => encodeKey(key, "key");
const compare = (one, other) => one < other ? -1 : +(one > other);
const check = (...property) => fc.assert(fc.property(...property), { seed: 22, numRuns: 2_000 });

describe("encoded keys", () => {
  it("are printable, and come back as they were", () =>
    check(anyKey, anyKey, (key, next) => {
      const text = encode(key);
      assert.match(text, /^[!-}]+$/);
      assert.deepEqual(decodeKey(text + encode(next)), [
        JSON.parse(JSON.stringify(key)),
        text.length,
      ]);
    }));

  it("sort as the keys do, also with another behind them", () =>
    check(anyKey, anyKey, anyKey, anyKey, (a, b, c, d) => {
      assert.equal(compare(encode(a), encode(b)), compareKeys(a, b));
      assert.equal(
        compare(encode(a) + encode(c), encode(b) + encode(d)),
        compareKeys([a, c], [b, d]),
      );
    }));

  it("start with a prefix's text only if they have that prefix", () =>
    check(anyKey, anyKey.filter((key) => typeof key !== "number"), (key, prefix) => {
      assert.equal(encode(key).startsWith(encodePrefix(prefix, "prefix")), hasPrefix(key, prefix));
    }));
});

describe("a sorted map", () => {
  it("gives the ranges that sorting would, as it grows and shrinks", () => {
    const random = randomFrom(1);
    const [map, model] = [new SortedMap(), new Map()];
    const key = () => `${random.below(3_000)}`;
    for (let step = 0; step < 24_000; step++) {
      const name = step < 18_000 ? key() : [...model.keys()][0] ?? "";
      const adds = step < 9_000 || (step < 18_000 && random.chance(0.4));
      for (const one of [map, model]) adds ? one.set(name, step) : one.delete(name);
      if (step % 100) continue;
      const range = { from: key(), to: key(), reverse: random.chance(0.5) };
      const limit = random.pick([1, 30, Infinity]);
      const all = [...model].filter(([key]) => key >= range.from && key < range.to)
        .sort(([one], [other]) => compare(one, other) * (range.reverse ? -1 : 1));
      assert.deepEqual(map.range(range, limit), all.slice(0, limit));
    }
    assert.deepEqual(map.set("a", 1).range({ from: "", to: "b", reverse: true }, 5), [["a", 1]]);
  });
});

describe("an index function's fingerprint", () => {
  const print = (text) => fingerprint({ toString: () => text });

  it("stays through a minifier", () => {
    assert.equal(print("(message) => [message.by, -message.at]"), print("e=>[e.by,-e.at]"));
    assert.equal(print("(by) => by.by"), print("t=>t.by"));
  });

  it("changes with anything else", () => {
    const texts = [
      "m => m.by",
      "m => m.at",
      "m => n.by",
      'm => m.join(" ")',
      'm => m.join("")',
      'm => m["m"]',
      'e => e["e"]',
      "m => m.replace(/ /, 0)",
      "m => m.replace(/  /, 0)",
      "({ a }) => a",
      "({ b }) => b",
    ];
    assert.equal(new Set(texts.map(print)).size, texts.length);
  });
});
