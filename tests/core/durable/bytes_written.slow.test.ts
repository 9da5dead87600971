import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { readTopics, TopicRows } from "../../../core/durable/parts/topic_rows.ts";
import { Revision } from "../../../core/values/revision.ts";
import { defineActor } from "../../../mod.ts";
import { line, SHAPES } from "../../support/edits.ts";

const bytesOf = (rows) =>
  [...rows].reduce((sum, [key, text]) => sum + key.length + (text?.length ?? 0), 0);

/** The keys and texts that reach the store for each of so many changes. */
async function bytesPerChange([make, change], size, changes) {
  const store = memoryStore();
  let bytes = 0;
  function commit(epoch, batch) {
    for (const { rows } of batch) bytes += bytesOf(rows);
    return store.commit(epoch, batch);
  }
  const Holder = defineActor({
    state: () => ({ value: make(size) }),
    asks: { change: (c, n) => c.set({ value: change(c.state.value, n) }) },
  });
  await using host = durableActors({ actors: { c: Holder }, store: { ...store, commit } });
  const ref = host.ref("c", "k");
  await ref.ask("change", 1e6);
  bytes = 0;
  for (let n = 1; n <= changes; n++) assert.equal((await ref.ask("change", 1e6 + n))[1], null);
  return bytes / changes;
}

describe("the bytes written for a change are at most three times as many at 50,000 items as at 500", () => {
  for (const [name, shape] of Object.entries(SHAPES)) {
    it(name, async () => {
      const [small, large] = [
        await bytesPerChange(shape, 500, 33),
        await bytesPerChange(shape, 50_000, 33),
      ];
      assert.ok(large <= 3 * small && large < 500, `${small} and ${large}`);
    });
  }

  // Through the rows alone, since a walk over 50,000 items for each of these changes would take minutes.
  it("over a whole cycle, up to and with the writing of a new base", () => {
    const [small, large] = [500, 50_000].map((size) => {
      const json = SHAPES.append[0](size);
      const [place, stored] = [new TopicRows("value"), new Map()];
      let [bytes, changes, mostRows] = [0, 0, 0];
      const write = (revision) => {
        const rows = [];
        place.write(revision, rows);
        for (const [key, text] of rows) text === null ? stored.delete(key) : stored.set(key, text);
        mostRows = Math.max(mostRows, stored.size);
        return bytesOf(rows);
      };
      write(new Revision(json));
      do {
        const [{ length }, item] = [json, line(1e6 + changes++)];
        json.push(item);
        bytes += write(new Revision(json, [], ["items", [[0, length], [length, ["set", item]]]]));
        if (changes === size / 2) assert.deepEqual(readTopics(stored).get("value").json, json);
      } while (place.patched);
      assert.ok(mostRows < 100, `${mostRows} rows`);
      return bytes / changes;
    });
    assert.ok(large <= 3 * small, `${small} and ${large}`);
  });
});
