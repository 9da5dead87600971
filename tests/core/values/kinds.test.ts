import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { reactive } from "vue";
import { copy } from "../../../core/values/attachments.ts";
import { decode } from "../../../core/values/decode.ts";
import { encode, encodeText } from "../../../core/values/encode.ts";
import { reportingLosses } from "../../../core/values/losses.ts";
import { anyValue } from "../../support/values.ts";

/** The value as it comes back, what was reported on the way, and its text. */
function trip(value, owner = {}) {
  const losses = [];
  const text = encodeText(value, "v", reportingLosses(owner, (loss) => losses.push(loss.message)));
  return { back: decode(JSON.parse(text)), losses, text };
}

function kept(value) {
  const { back, losses } = trip(value);
  assert.deepEqual(losses, []);
  assert.equal(back.constructor, value.constructor);
  return back;
}

const FIRST_TAGS = ["undefined", "number", "bigint", "date", "map", "set", "bytes", "error"];
function assertFirstReleaseReads(text) {
  for (const [, tag] of text.matchAll(/"\$(\w+)":/g)) assert.ok(FIRST_TAGS.includes(tag), tag);
}

const VIEWS = Object.getOwnPropertyNames(globalThis).filter((name) =>
  /\d(Clamped)?Array$/.test(name)
)
  .map((name) => globalThis[name]).concat(DataView);
const bytesOf = (view) => [...new Uint8Array(view.buffer, view.byteOffset, view.byteLength)];

describe("a value's kind", () => {
  it("is kept for every typed array, with only the bytes in view", () => {
    assert.ok(VIEWS.length >= 12);
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 32, maxLength: 32 }), fc.nat(2), (bytes, length) => {
        assert.deepEqual(kept(bytes.buffer), bytes.buffer);
        for (const View of VIEWS) {
          const view = new View(bytes.buffer, 8, length);
          const back = kept(view);
          assert.deepEqual(bytesOf(back), bytesOf(view));
          assert.equal(back.buffer.byteLength, view.byteLength);
        }
      }),
      { seed: 1 },
    );
  });

  it("is kept for a RegExp and a URL", () => {
    for (const value of [/a\/[\n]/dgimsuy, new RegExp(""), new URL("https://u:p@a.test/ü?x#y")]) {
      assert.equal(`${kept(value)}`, `${value}`);
    }
  });

  it("is kept for every built-in error", () => {
    for (
      const Type of [Error, TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError]
    ) {
      assert.equal(kept(Object.assign(new Type("No"), { code: 7 })).message, "No");
    }
    const { name, message, code } = kept(new DOMException("Late", "TimeoutError"));
    assert.deepEqual([name, message, code], ["TimeoutError", "Late", 23]);
  });

  it("is kept for an AggregateError, with its errors, in tags that the first release reads", () => {
    const error = new AggregateError([new RangeError("a"), "b"], "Both");
    const back = kept(error);
    assert.ok(back.errors[0] instanceof RangeError);
    assert.deepEqual([back.message, back.errors[0].message, back.errors[1]], ["Both", "a", "b"]);
    assert.deepEqual(Object.keys(back), Object.keys(error));
    assertFirstReleaseReads(trip(error).text);
  });

  it("is reported with its path for a subclass, which is written as its base", () => {
    const cases = [[Array, []], [Map, []], [Set, []], [Date, [5]], [Uint8Array, [2]], [Error, []]];
    for (const [Base, args] of cases) {
      class Mine extends Base {}
      const { back, losses, text } = trip({ list: [new Map([["k", new Mine(...args)]])] });
      assert.equal(back.list[0].get("k").constructor, Base);
      assert.deepEqual(losses, [
        `Cannot keep v.list[0].get(k): it is an instance of Mine, and comes back as ${Base.name}.`,
      ]);
      assertFirstReleaseReads(text);
    }
    assert.equal(trip(Buffer.from("hi")).text, '{"$bytes":"aGk="}');
  });

  it("is reported once for each class and owner", () => {
    const owner = {};
    const value = [Buffer.from("a"), Buffer.from("b"), new (class Tags extends Set {})()];
    assert.equal(trip(value, owner).losses.length, 2);
    assert.equal(trip(value, owner).losses.length, 0);
    assert.equal(trip(value).losses.length, 2);
  });

  it("is not reported for plain values, Vue's proxies or values of another realm", () => {
    fc.assert(fc.property(anyValue, (value) => !trip(value).losses.length), { seed: 1 });
    const source = "[new Map(), new Set(), new Date(1), new TypeError(), /x/, new Int8Array(1)]";
    assert.deepEqual(trip([runInNewContext(source), reactive([new Map(), []])]).losses, []);
  });

  it("is refused for a subclass of a type that was never accepted", () => {
    for (
      const [Base, argument] of [[RegExp, "x"], [URL, "a:b"], [Int8Array, 1], [ArrayBuffer, 1]]
    ) {
      class Mine extends Base {}
      assert.throws(() => trip([new Mine(argument)]), /v\[0\]: it is an instance of Mine/);
    }
  });

  it("is reported for a field that an error loses, and the first release reads the rest", () => {
    const fields = { request: { url: new URL("https://a.test") }, status: 404 };
    const { back, losses, text } = trip([Object.assign(new Error("No"), fields), 1]);
    assert.deepEqual([back[0].request, back[0].status, back[1]], [undefined, 404, 1]);
    assert.deepEqual(losses, [
      'Cannot keep v[0].request.url: it is an instance of URL, so the error loses "request".',
    ]);
    assertFirstReleaseReads(text);
  });

  it("is never taken from a global that the data names", () => {
    for (const name of ["Function", "Array", "SharedArrayBuffer", "Worker"]) {
      assert.throws(() => decode({ $binary: [name, ""] }), /Unknown or malformed tag/);
      assert.equal(decode({ $error: { name } }).constructor, Error);
    }
    for (
      const json of [{ $binary: ["Int32Array", "AQ=="] }, { $regexp: ["(", ""] }, { $url: "" }]
    ) {
      assert.throws(() => decode(json));
    }
    assert.throws(() => decode({ $attached: 1 }), /Unknown or malformed tag/);
  });

  it("is as the fixture has it", () => {
    const file = new URL("../../fixtures/values_later_tags.json", import.meta.url);
    const json = JSON.parse(readFileSync(file, "utf8"));
    const { failure, url, ...others } = decode(json);
    assert.deepEqual(others, {
      pattern: /^a\/b$/iu,
      buffer: Uint8Array.of(0, 1, 254, 255).buffer,
      view: new DataView(Uint8Array.of(1, 2).buffer),
      samples: Int16Array.of(1, -2),
      weights: Float64Array.of(1.5),
      ids: BigUint64Array.of(1n),
    });
    assert.ok(failure instanceof AggregateError && failure.errors[0] instanceof URIError);
    assert.deepEqual(encode({ url, ...others, failure }, "v"), json);
  });
});

describe("a copy", () => {
  it("may hold blobs, and shares no buffer with the original", () => {
    const value = { file: new File(["a"], "a.txt"), bytes: new Uint8Array(5_000) };
    const { file, bytes } = copy(value, "v");
    value.bytes.fill(1);
    assert.deepEqual([file.name, bytes], ["a.txt", new Uint8Array(5_000)]);
  });
});
