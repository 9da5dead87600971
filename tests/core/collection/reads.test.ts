// The seam on which live asks stand: what a run has read, and which writes touch that.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { INTERNALS } from "../../../core/base/internals.ts";
import { Reads, Watch } from "../../../core/data/reads.ts";
import { randomFrom } from "../../simulation/random.ts";
import { settled } from "../../support/async.ts";
import { durableRows, plainRows } from "../../support/collections.ts";
import { INDEXES, Model, perform, someRead, someWrite } from "./model.ts";

function reader(c) {
  const { data } = c[INTERNALS].model.instance;
  const reads = new Reads(data.watch, () => reads.calls++);
  return Object.assign(reads, { calls: 0, rows: data.reading(reads).rows, watch: data.watch });
}

function describeReads(where, start) {
  /** The rows 10, 20 and so on to 60, by "a", "b", "a" and so on. */
  async function filled() {
    const started = start({ indexes: { by: (value) => value.by } });
    await started.run((rows) =>
      [1, 2, 3, 4, 5, 6].forEach((n) => rows.put(n * 10, { by: "ba"[n % 2] }))
    );
    return started;
  }

  async function touches(read, write) {
    const { run } = await filled();
    return await run(async (rows, c) => {
      const reads = reader(c);
      await read(reads.rows);
      write(rows);
      assert.equal(reads.calls, +reads.touched);
      return reads.touched;
    });
  }

  async function expectTouches(read, touching, others) {
    for (const write of [...touching, (rows) => rows.clear()]) {
      assert.equal(await touches(read, write), true, `${write}`);
    }
    for (const write of others) assert.equal(await touches(read, write), false, `${write}`);
  }

  const put = (key, by = "z") =>
    Object.assign((rows) => rows.put(key, { by }), { toString: () => `put ${key} ${by}` });
  const remove = (key) => (rows) => rows.delete(key);

  describe(`${where}: a read`, () => {
    it("of one key is touched by that key", () =>
      expectTouches((rows) => rows.get(25), [put(25)], [put(20), put(25.5), remove(30)]));

    it("of the count is touched by a row more or less", () =>
      expectTouches((rows) => rows.count(), [put(25), remove(20), (rows) => rows.append({})], []));

    it("of a range is touched within it", () =>
      expectTouches((rows) => rows.list({ from: 20, to: 40 }), [put(20), put(39), remove(30)], [
        put(19),
        put(40),
      ]));

    it("that stopped at its limit reaches as far as its last item, and knows that there is a next", async () => {
      await expectTouches((rows) => rows.list({ limit: 2 }), [put(5), put(20), remove(30)], [
        put(21),
        put(30),
        remove(40),
      ]);
      await expectTouches((rows) => rows.list({ limit: 2, reverse: true }), [put(70), put(50)], [
        put(49),
        put(40),
      ]);
      await expectTouches((rows) => rows.list({ limit: 6 }), [put(70)], []);
    });

    it("by an index is touched by rows that enter, leave or change", () =>
      expectTouches(
        (rows) => rows.list({ index: "by", equals: "a", limit: 2 }),
        [put(20, "a"), put(10), put(30, "a"), remove(10), put(50)],
        [put(20, "aa"), put(40, "a"), put(50, "a"), remove(20)],
      ));

    it("is held against the writes that were made while it ran", async () => {
      const { run } = await filled();
      const touched = await run((rows, c) =>
        Promise.all([10, 60].map(async (key) => {
          const reads = reader(c);
          const page = reads.rows.list({ limit: 1, from: key - 5 });
          rows.put(key === 10 ? 40 : 60, {});
          await page;
          return reads.touched;
        }))
      );
      assert.deepEqual(touched, [false, true]);
    });

    it("hears of an atomic handler's writes when they take effect, and of none that are taken back", async () => {
      const { run } = await filled();
      let reads;
      await run((_, c) => (reads = reader(c)).rows.get(1));
      await assert.rejects(run((rows, c) => (rows.put(1, {}), c.fail("NO")), "atomic"));
      const during = await run(
        async (rows) => (rows.put(1, {}), await settled(), reads.touched),
        "atomic",
      );
      assert.deepEqual([during, reads.touched, reads.watch.watched], [false, true, false]);
    });

    it("cannot write", async () => {
      const { run } = await filled();
      const left = await run((rows, c) => {
        for (const method of ["put", "append", "delete", "clear"]) {
          assert.throws(
            () => reader(c).rows[method](10, {}),
            /data\.rows in a handler that only reads/,
          );
        }
        return rows.count();
      });
      assert.equal(left, 6);
    });

    it("that is not touched still gives the same", async () => {
      const [random, model, indexes] = [randomFrom(3), new Model(), INDEXES[3]];
      const { run } = start({ indexes });
      let [watching, spared] = [[], 0];
      for (let round = 0; round < 250; round++) {
        await run(async (rows, c) => {
          const [reads, read] = [reader(c), someRead(random, indexes)];
          watching.push({ reads, read, result: await perform(reads.rows, read) });
          const [method, ...args] = someWrite(random, model);
          for (const one of [rows, model]) one[method](...args);
          watching = watching.filter(({ reads }) => !reads.touched);
          for (const { read, result } of watching) {
            assert.deepEqual(model[read[0]](read[1], indexes), result);
          }
          spared += watching.length;
        });
      }
      assert.ok(spared > 500, `${spared}`);
    });
  });
}

describeReads("plain", plainRows);
describeReads("durable", durableRows);

it("a write looks at none of the reads of other stretches", () => {
  const watch = new Watch();
  let looks = 0;
  const readers = Array.from({ length: 1_000 }, (_, user) => {
    const reads = new Reads(watch);
    reads.add([new Proxy([`u${user}!`, `u${user}!~`], { get: (span, at) => (looks++, span[at]) })]);
    return reads;
  });
  looks = 0;
  watch.wrote(["u7!5"]);
  assert.deepEqual(readers.flatMap(({ touched }, user) => touched ? user : []), [7]);
  assert.ok(looks < 10, `${looks}`);
});
