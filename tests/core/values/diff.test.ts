import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { enableMapSet, freeze, produce } from "immer";
import { composeAll } from "../../../core/values/compose.ts";
import { PatchedDecoder } from "../../../core/values/decode_patched.ts";
import { encodeText } from "../../../core/values/encode.ts";
import { applyPatch } from "../../../core/values/patch.ts";
import { revise } from "../../../core/values/revision.ts";
import { anyEdit, anyValue, applyEdit, line, SHAPES } from "../../support/edits.ts";
import { nested } from "../../support/values.ts";

const viaText = (json) => JSON.parse(JSON.stringify(json));
const first = (value) => revise(undefined, value, "v");

/** The revision after `last`, having checked that it and its patch give `value`. */
function checked(last, value) {
  const [before, after] = [JSON.stringify(last.json), encodeText(value, "v")];
  const next = revise(last, value, "v");
  assert.equal(JSON.stringify(next.json), after);
  assert.equal(next.changed, before !== after);
  if (next.patch) {
    assert.equal(JSON.stringify(applyPatch(JSON.parse(before), viaText(next.patch))), after);
  }
  assert.equal(JSON.stringify(last.json), before, "the base is left as it was");
  return next;
}

const patchLength = (before, after) => JSON.stringify(checked(first(before), after).patch).length;

describe("diff and patch", () => {
  const kinds = {
    values: anyValue,
    arrays: fc.array(fc.oneof(fc.nat(4), anyValue), { maxLength: 12 }),
    "long arrays": fc.array(fc.nat(30), { maxLength: 60, size: "max" }),
    objects: fc.dictionary(fc.constantFrom("a", "b", "c", "d", "0", "1", "7"), fc.nat(1)),
  };
  for (const [name, value] of Object.entries(kinds)) {
    it(`turn any of two ${name} into the other, key order included`, () => {
      fc.assert(fc.property(value, value, (one, other) => void checked(first(one), other)), {
        seed: 7,
        numRuns: 2_000,
      });
    });
  }

  it("follow any series of changes, in place or not, and its patches compose into one", () => {
    fc.assert(
      fc.property(
        fc.array(anyValue),
        fc.array(anyEdit, { maxLength: 30, size: "max" }),
        (start, edits) => {
          let value = structuredClone(start);
          const revisions = [first(value)];
          for (const edit of edits) {
            revisions.push(
              checked(revisions.at(-1), value = applyEdit(value, edit)),
            );
          }
          const patches = revisions.flatMap(({ patch }) => patch ? [viaText(patch)] : []);
          if (!patches.length) return;
          assert.equal(
            JSON.stringify(applyPatch(revisions[0].json, composeAll(patches))),
            encodeText(value, "v"),
          );
        },
      ),
      { seed: 20, numRuns: 400 },
    );
  });

  it("a few edits of a long array make a short patch, and leave the other items as they were", () => {
    const before = Array.from({ length: 500 }, (_, id) => ({ id }));
    const edit = fc.tuple(
      fc.nat(490),
      fc.nat(2),
      fc.array(fc.record({ fresh: fc.nat(9) }), { maxLength: 2 }),
      fc.option(fc.nat(490)),
    );
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
        const after = structuredClone(before);
        for (const [at, count, added, movedTo] of edits) {
          const removed = after.splice(at, count, ...added);
          if (movedTo !== null) after.splice(movedTo, 0, ...removed);
        }
        const last = first(before);
        const { patch = [], json } = checked(last, after);
        assert.ok(JSON.stringify(patch).length < 500);
        for (const item of json) if ("id" in item) assert.equal(item, last.json[item.id]);
      }),
      { seed: 8, numRuns: 300 },
    );
  });

  it("a list that is sorted anew keeps every item", () => {
    const before = Array.from({ length: 300 }, (_, id) => line(id));
    const last = first(before);
    const { json } = checked(last, before.toSorted((a, b) => a.id * 7 % 300 - b.id * 7 % 300));
    assert.ok(json.every((item) => item === last.json[item.id]));
  });

  it("a key that moves to the end, and a new index among many, make a short patch", () => {
    const entries = Array.from({ length: 500 }, (_, n) => [n * 2, n]);
    const named = Object.fromEntries(entries.map(([n, value]) => [`k${n}`, value]));
    const { k10, ...others } = named;
    const indexed = Object.fromEntries(entries);
    assert.ok(patchLength(named, { ...others, k10 }) < 50);
    assert.ok(patchLength(indexed, { ...indexed, 7: 0 }) < 50);
  });

  for (const [name, [make, change]] of Object.entries(SHAPES)) {
    it(`so does "${name}"`, () => {
      const value = make(2_000);
      const last = first(value);
      assert.ok(JSON.stringify(checked(last, change(value, 5_003)).patch).length < 200);
    });
  }

  const channel = (id) => ({
    id,
    lines: Array.from({ length: 500 }, (_, n) => line(id * 500 + n)),
  });
  const grown = ({ id, lines }) => ({ id, lines: [...lines, line(-1)] });
  const [a, b, c, d] = [0, 1, 2, 3].map(channel);
  const byId = (list) => new Map(list.map((one) => [one.id, one.lines]));
  const text = "word ".repeat(1_000);
  const moves = {
    "goes to the top": [[a, b, c, d], [grown(c), a, b, d]],
    "goes to the end": [[a, b, c, d], [a, c, d, grown(b)]],
    "follows one that is removed": [[a, b, c, d], [grown(b), c, d]],
    "follows one that is added": [[b, c, d], [a, grown(b), c, d], JSON.stringify(a).length],
  };
  for (const [name, [before, after, added = 0]] of Object.entries(moves)) {
    it(`a large item that is changed and ${name} makes a short patch`, () => {
      assert.ok(patchLength(before, after) < added + 300);
      assert.ok(patchLength(byId(before), byId(after)) < added + 300);
    });
  }

  it("so does text that grows as it moves up", () => {
    assert.ok(patchLength([{ text: "x" }, { text }], [{ text: `${text}more` }]) < 100);
  });

  it("a window that slides over a few repeated values makes a short patch", () => {
    fc.assert(
      fc.property(fc.nat(), fc.constantFrom(2, 3, 10), fc.nat(200), (seed, kinds, step) => {
        const all = fc.sample(fc.noBias(fc.nat(kinds - 1)), { seed, numRuns: 5_000 + step });
        const windows = [all.slice(0, 5_000), all.slice(step)];
        assert.ok(!step || patchLength(...windows) < 20 * step + 1_000);
        assert.ok(!step || patchLength(...windows.reverse()) < 20 * step + 1_000);
      }),
      { seed: 5, numRuns: 30 },
    );
  });

  it("name the whole path of what cannot be encoded, or is nested too deeply", () => {
    const last = first({ list: [{ a: 1 }], map: new Map([["k", [1]]]) });
    assert.throws(
      () => revise(last, { list: [{ a: () => {} }] }, "v"),
      /v\.list\[0\]\.a: it is a function/,
    );
    assert.throws(() => revise(last, { list: [{ a: nested(198) }] }, "v"), /nested over 200/);
    checked(last, { list: [{ a: nested(197) }] });
    const paths = [];
    const map = new Map([["k", [1, { odd: new (class Odd extends Map {})() }]]]);
    revise(last, { map }, "v", { onLoss: (_, path) => paths.push(path) });
    assert.deepEqual(paths, ["v.map.get(k)[1].odd"]);
  });

  for (const [Base, content] of [[Array, 0], [Map, []], [Set, []], [Date, 5], [Uint8Array, 2]]) {
    it(`report a subclass of ${Base.name} once, though its content is the same`, () => {
      class Odd extends Base {}
      for (const [wrap, path] of [[(part) => part, "v"], [(part) => [{ part }], "v[0].part"]]) {
        const paths = [];
        const hooks = { onLoss: (_, path) => paths.push(path) };
        const next = revise(first(wrap(new Base(content))), wrap(new Odd(content)), "v", hooks);
        assert.equal(revise(next, wrap(new Odd(content)), "v", hooks).changed, false);
        assert.deepEqual(paths, [path]);
      }
    });
  }
});

describe("a decoder that follows patches", () => {
  it("gives each value, with the same objects for the same items, whatever was skipped or reordered", () => {
    const step = fc.record({ edit: anyEdit, skipped: fc.boolean(), reversed: fc.boolean() });
    fc.assert(
      fc.property(fc.array(step, { maxLength: 20, size: "max" }), (steps) => {
        const decoder = new PatchedDecoder();
        const objects = new Map();
        let list = Array.from({ length: 66 }, (_, id) => line(id));
        let last = first({ list });
        for (const { edit, skipped, reversed } of steps) {
          list = applyEdit(list, edit);
          last = revise(last, { list }, "v");
          if (skipped || !Array.isArray(list)) continue;
          const read = decoder.decode(last.json, last.base, last.patch);
          if (!last.changed) continue;
          assert.equal(encodeText(read, "v"), JSON.stringify(last.json));
          last.json.list.forEach((json, at) => {
            if (!objects.has(json)) objects.set(json, read.list[at]);
            assert.equal(read.list[at], objects.get(json));
          });
          if (reversed) read.list.reverse();
        }
      }),
      { seed: 3, numRuns: 200 },
    );
  });
});

describe("a value that is deeply frozen", () => {
  enableMapSet();

  it("is not looked into where it is the same", () => {
    let reads = 0;
    const watched = (id) =>
      new Proxy(Object.freeze(line(id)), { get: (item, key) => (reads++, item[key]) });
    const before = freeze({
      list: [watched(0), watched(1)],
      map: new Map([["k", watched(2)]]),
      one: watched(3),
    }, true);
    let last = first(before);
    let value = before;
    for (const id of [4, 5]) {
      value = Object.freeze({
        ...value,
        list: Object.freeze([Object.freeze(line(id)), ...value.list]),
      });
      reads = 0;
      last = revise(last, value, "v");
      assert.ok(reads <= 6, `${reads} reads`);
    }
    assert.equal(JSON.stringify(last.json), encodeText(value, "v"));
  });

  it("is followed through Immer's changes", () => {
    let value = freeze(
      { list: [line(0)], map: new Map([["k", line(1)]]), set: new Set([1]) },
      true,
    );
    let last = first(value);
    for (
      const recipe of [
        (d) => d.list.push(line(2)),
        (d) => d.map.get("k").text = "",
        (d) => d.set.add(2),
        (d) => d.list.reverse(),
      ]
    ) {
      last = checked(last, value = produce(value, (draft) => void recipe(draft)));
      assert.equal(last.frozen, value);
    }
  });

  it("is not taken for one if any part of it can change", () => {
    const parts = [[{ n: 0 }, (part) => part.n++], [
      Object.freeze(new Map()),
      (part) => part.set(1, 1),
    ], [Object.freeze(new Date(0)), (part) => part.setTime(1)]];
    for (const [part, change] of parts) {
      const value = Object.freeze([Object.freeze({ part })]);
      const lasts = [
        first(value),
        revise(first([]), value, "v"),
        revise(first(structuredClone(value)), value, "v"),
      ];
      change(part);
      for (const last of lasts) assert.ok(checked(last, value).changed);
    }
  });
});
