import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sql } from "../../../adapters/sql/mod.ts";
import { collection } from "../../../core/collection/mod.ts";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { defineActor } from "../../../mod.ts";

/** What `onError` hears when the host closes in mid-`init`, which then goes on to `rest`. */
async function reportsOf(rest) {
  const [begun, closed, ended] = [1, 2, 3].map(() => Promise.withResolvers());
  const Slow = defineActor({
    data: { rows: collection(), db: sql() },
    async init(c) {
      begun.resolve();
      await closed.promise;
      await rest(c).finally(() => setTimeout(ended.resolve));
    },
  });
  const reports = [];
  const onError = (error) => reports.push(error.message);
  const host = durableActors({ actors: { slow: Slow }, store: memoryStore(), onError });
  host.ref("slow", "a").subscribe("any", () => {});
  await begun.promise;
  await host.close();
  closed.resolve();
  await ended.promise;
  return reports;
}

describe("a host that closes while an actor wakes", () => {
  it("does not blame init for the read that it has cut", async () => {
    assert.deepEqual(await reportsOf((c) => c.data.rows.list()), []);
    assert.deepEqual(await reportsOf((c) => c.data.db.query("SELECT 1")), []);
  });

  it("reports any other failure of init", async () => {
    assert.deepEqual(await reportsOf(() => Promise.reject(new Error("Mine"))), ["Mine"]);
  });
});
