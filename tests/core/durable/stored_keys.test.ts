import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { memoryStore } from "../../../core/durable/commit/memory_store.ts";
import { storedKeys } from "../../../core/durable/commit/stored_keys.ts";
import { digest } from "../../../core/durable/host/digest.ts";
import { durableId } from "../../../core/durable/key.ts";
import { sortKeys } from "../../../core/durable/key_order.ts";
import { listPage } from "../../../core/durable/list.ts";
import { awkwardKeys, inKeyOrder, withPrefix } from "../../contracts/list.js";
import { randomFrom } from "../../simulation/random.ts";

async function filled(store, keysByType) {
  const rows = new Map([["meta", "{}"]]);
  const changes = Object.entries(keysByType).flatMap(([type, keys]) =>
    keys.map((key) => ({ actor: durableId(type, key), rows }))
  );
  await store.commit(await store.claim(), changes);
  return store;
}

describe("stored keys", () => {
  // The one compares UTF-16 units, as IndexedDB does, and the other UTF-8 bytes.
  const stores = { memory: memoryStore, SQLite: () => sqliteStore(":memory:") };
  for (const [name, open] of Object.entries(stores)) {
    it(`come in key order from any key on, with ${name}`, async () => {
      for (let seed = 1; seed <= 60; seed++) {
        const { below, pick, some } = randomFrom(seed);
        const { keys, prefixes } = awkwardKeys(below, 150);
        // A cursor's key may have been erased since.
        const present = new Set(some(keys, 0.8));
        const store = await filled(open(), { t: [...present], "t!": keys, "t/": keys, t0: keys });
        assert.deepEqual(sortKeys(keys), inKeyOrder(keys));
        for (const prefix of prefixes) {
          const all = withPrefix(inKeyOrder(keys), prefix);
          for (const after of [undefined, pick(all), pick(all), pick(all)]) {
            const query = { type: "t", prefix, after, limit: 1 + below(pick([3, 40])) };
            assert.deepEqual(
              await storedKeys(store, query),
              all.slice(all.indexOf(after) + 1).filter((key) => present.has(key))
                .slice(0, query.limit),
              `Seed ${seed}: ${JSON.stringify(query)}`,
            );
          }
        }
        store.close();
      }
    });

    it(`include a surrogate pair that the first read has not reached, with ${name}`, async () => {
      const keys = [["\n\uffff"], ["\n😀"], ["#"], ["$"]];
      const store = await filled(open(), { t: keys });
      assert.deepEqual(await storedKeys(store, { type: "t", limit: 2 }), keys.slice(0, 2));
      store.close();
    });
  }

  const shapes = {
    strings: (n) => digest(`${n}`),
    arrays: (n) => [`org ${n % 7}`, digest(`${n}`)],
    "long strings": (n) => digest(`${n}`).padEnd(n % 100 ? 0 : 5_000, "x"),
  };
  for (const [shape, keyOf] of Object.entries(shapes)) {
    it(`take few reads and few ids for a page of ${shape}, wherever it is`, async () => {
      const keys = Array.from({ length: 3_000 }, (_, n) => keyOf(n));
      const store = await filled(memoryStore(), { t: keys });
      const sorted = sortKeys(keys);
      for (const after of [undefined, keyOf(100), sorted[1_500], sorted.at(-101)]) {
        let [reads, ids] = [0, 0];
        const list = async (...range) => {
          const found = await store.list(...range);
          [reads, ids] = [reads + 1, ids + found.length];
          return found;
        };
        await storedKeys({ list }, { type: "t", after, limit: 100 });
        assert.ok(reads < 200 && ids < 200, `${reads} reads gave ${ids} ids.`);
      }
    });
  }
});

describe("a cursor", () => {
  it("that was made by hand does not lead out of its prefix", async () => {
    const forged = async (prefix, key) => {
      const find = () => Promise.resolve([[key, key], null]);
      const [{ cursor }] = await listPage({ t: {} }, "t", { prefix, limit: 1 }, find);
      return (await listPage({ t: {} }, "t", { prefix, cursor }, find))[1]?.errcode;
    };
    assert.deepEqual(
      [await forged("b", "b1"), await forged("b", "a"), await forged(["b"], "b")],
      [undefined, "BAD_REQUEST", "BAD_REQUEST"],
    );
  });
});
