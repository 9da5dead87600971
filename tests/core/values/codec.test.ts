import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { reactive } from "vue";
import { decode } from "../../../core/values/decode.ts";
import { encode } from "../../../core/values/encode.ts";
import { anyKey, anyValue, nested, spell } from "../../support/values.ts";

const roundTrip = (value) => decode(JSON.parse(JSON.stringify(encode(value, "value"))));

describe("the codec", () => {
  it("round-trips every supported value", () => {
    const property = fc.property(
      anyValue,
      (value) => assert.deepEqual(spell(roundTrip(value)), spell(value)),
    );
    fc.assert(property, { seed: 1, numRuns: 2_000 });
  });

  it("round-trips an invalid date and a large byte array", () => {
    assert.ok(Number.isNaN(roundTrip(new Date(NaN)).getTime()));
    const bytes = Uint8Array.from({ length: 300_000 }, (_, index) => index);
    assert.deepEqual(roundTrip(bytes), bytes);
  });

  it("keeps an error's type, name, message, cause and fields, less those it cannot encode", () => {
    const error = Object.assign(new TypeError("Outer", { cause: new Error("Inner") }), {
      code: 7n,
      retry() {},
    });
    error.self = error;
    const copy = roundTrip(error);
    assert.ok(copy instanceof TypeError && copy.cause instanceof Error);
    assert.deepEqual([copy.message, copy.cause.message, copy.stack, { ...copy }], [
      "Outer",
      "Inner",
      error.stack,
      { code: 7n },
    ]);
    assert.equal(roundTrip(new DOMException("Gone", "AbortError")).name, "AbortError");
  });

  it("takes Vue's proxies and values of another realm", () => {
    const source =
      "({ list: [1], map: new Map([[1, { a: 2 }]]), set: new Set([3]), date: new Date(4) })";
    const expected = {
      list: [1],
      map: new Map([[1, { a: 2 }]]),
      set: new Set([3]),
      date: new Date(4),
    };
    assert.deepEqual(roundTrip(runInNewContext(source)), expected);
    assert.deepEqual(roundTrip(reactive(structuredClone(expected))), expected);
  });

  it("takes a value that occurs twice for no cycle", () => {
    const shared = { a: 1 };
    assert.deepEqual(roundTrip([shared, shared]), [shared, shared]);
  });

  it("names the path of what it cannot encode", () => {
    const cycle = { list: [] };
    cycle.list.push({ back: cycle });
    const cases = [
      [{ rows: [1, { onClick() {} }] }, "value.rows[1].onClick: it is a function"],
      [cycle, "value.list[0].back: it is a cycle"],
      [new Map([["k", [Symbol()]]]), "value.get(k)[0]: it is a symbol"],
      [new Map([[() => {}, 1]]), "value.keys()[0]: it is a function"],
      [{ price: new (class Money {})() }, "value.price: it is an instance of Money"],
      [new WeakMap(), "value: it is an instance of WeakMap"],
      [{
        get broken() {
          throw new Error("No");
        },
      }, "value.broken: it is unreadable (No)"],
    ];
    for (const [value, message] of cases) {
      assert.throws(() => encode(value, "value"), {
        name: "TypeError",
        message: `Cannot encode ${message}.`,
      });
    }
  });

  it("reads as deep as it writes, and refuses deeper with a clear error", () => {
    const wraps = [(v) => [v], (v) => ({ v }), (v) => new Set([v]), (v) => new Map([[1, v]])];
    for (const wrap of wraps) {
      assert.deepEqual(spell(roundTrip(nested(200, wrap))), spell(nested(200, wrap)));
      assert.throws(() => encode(nested(201, wrap), "value"), /it is nested over 200 deep/);
    }
    for (
      const wrap of [
        (v) => [v],
        (v) => ({ v }),
        (v) => ({ $set: [v] }),
        (v) => ({ $map: [[1, v]] }),
        (v) => ({ $error: { v } }),
      ]
    ) {
      for (const depth of [201, 100_000]) {
        assert.throws(() => decode(nested(depth, wrap)), /nested over 200 deep/);
      }
    }
  });

  it("refuses a tag that it does not know or that is malformed", () => {
    const cases = [
      { $regexp: "x" },
      { $date: 5 },
      { $date: "soon" },
      { $number: "many" },
      { $map: [[1]] },
      { $set: "x" },
      { $bigint: "1", more: 1 },
    ];
    for (const json of cases) assert.throws(() => decode(json), /Unknown or malformed tag/);
  });

  it("never touches a prototype, whatever it decodes", () => {
    const { json } = fc.letrec((tie) => ({
      json: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(1, "name", null),
        fc.array(tie("json"), { maxLength: 2 }),
        fc.array(fc.tuple(fc.oneof(anyKey, fc.constant("prototype")), tie("json")), {
          maxLength: 2,
        }).map(Object.fromEntries),
      ),
    }));
    const prototypes = [Object, Array, Map, Set, Date, Error].map((type) => type.prototype);
    const keysBefore = prototypes.map(Reflect.ownKeys);
    function assertOrdinary(value) {
      if (typeof value !== "object" || !value) return;
      assert.ok(prototypes.includes(Object.getPrototypeOf(value)));
      Object.values(value).forEach(assertOrdinary);
    }
    fc.assert(
      fc.property(json, (input) => {
        let value;
        try {
          value = decode(input);
        } catch (error) {
          return assert.match(error.message, /Unknown or malformed tag/);
        }
        assertOrdinary(value);
      }),
      { seed: 2, numRuns: 2_000 },
    );
    assert.deepEqual(prototypes.map(Reflect.ownKeys), keysBefore);
  });
});
