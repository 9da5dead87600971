import assert from "node:assert/strict";
import { join } from "node:path";
import { describe } from "node:test";
import fc from "fast-check";
import { encodeKey } from "../../core/collection/key.ts";
import { collectionContract, ORDERED_KEYS } from "../contracts/collection.js";
import { anyKey, compareKeys } from "../support/keys.ts";
import { browserTests, servePages } from "../support/site.ts";

/** Runs in the page. */
async function loadLibrary() {
  const entries = ["index", "durable", "collection", "indexeddb"];
  const modules = await Promise.all(entries.map((entry) => import(`/greenroom/${entry}.js`)));
  globalThis.library = Object.assign({}, ...modules, await import("/contracts/collection.js"));
}

describe("collections in IndexedDB", () => {
  const test = browserTests(() =>
    servePages({ "/contracts/": join(import.meta.dirname, "../contracts") })
  );

  for (const title of Object.keys(collectionContract)) {
    test(title, async (page) => {
      await page.evaluate(loadLibrary);
      await page.evaluate(
        (title) => library.collectionContract[title](() => library.indexedDbStore("rows"), library),
        title,
      );
    });
  }

  test("any two keys are in the order of indexedDB.cmp", async (page) => {
    const pairs = [
      ...fc.sample(fc.tuple(anyKey, anyKey), { seed: 22, numRuns: 20_000 }),
      ...ORDERED_KEYS.flatMap((one) => ORDERED_KEYS.map((other) => [one, other])),
    ];
    // As JSON, which keeps lone surrogates on the way.
    const orders = await page.evaluate(
      (text) => JSON.parse(text).map((pair) => indexedDB.cmp(...pair)).join(),
      JSON.stringify(pairs),
    );
    orders.split(",").forEach((order, at) => {
      const [one, other] = pairs[at].map((key) => encodeKey(key, "key"));
      const ours = [one < other ? -1 : +(one > other), compareKeys(...pairs[at])];
      assert.deepEqual(ours, [+order, +order], JSON.stringify(pairs[at]));
    });
  });

  test("an actor whose database is deleted under it fails, and then starts anew", async (page) => {
    await page.evaluate(loadLibrary);
    const outcomes = await page.evaluate(async () => {
      const { Class, run } = library.scripted(library, { data: { rows: library.collection() } });
      const store = library.indexedDbStore("deleted");
      const ref = library.durableActors({ actors: { c: Class }, store, onError() {} }).ref(
        "c",
        "k",
      );
      await run(ref, (rows) => rows.append("old"));
      await new Promise((done) => indexedDB.deleteDatabase("greenroom:deleted").onsuccess = done);
      const look = async (rows) => [await library.keysIn(rows), await rows.count()];
      return [await run(ref, look).catch(({ errcode }) => errcode), await run(ref, look)];
    });
    assert.deepEqual(outcomes, ["STORAGE_ERROR", [[], 0]]);
  });
});
