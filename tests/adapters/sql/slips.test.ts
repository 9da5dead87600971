import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sql } from "drizzle-orm";
import { drizzle } from "../../../adapters/sql/drizzle.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { stateOf } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { sleep } from "../../support/durable.ts";
import { hosted, NOTES, texts } from "../../support/sql.ts";

const add = (db, text) => db.run(sql`INSERT INTO notes (text) VALUES (${text})`);
const withNotes = (test) =>
  withClock((clock) => hosted(memoryStore, [NOTES], (site) => test(site, clock)));

describe("a query that fails", () => {
  it(
    "goes to onError if nobody awaits it",
    withNotes(async ({ run, errors }, clock) => {
      await run((db) => void db.query("INSERT INTO notes (text) VALUES (NULL)"));
      await run((db) => void db.query("SELECT ?", undefined), "atomic");
      await run((db) => void drizzle(db).transaction((tx) => add(tx, null)));
      await clock.tickAsync(1);
      const reported = errors.splice(0);
      assert.equal(reported.length, 3);
      assert.match(reported[0], /nobody has awaited it: NOT NULL constraint failed/);
    }),
  );

  it(
    "does not if it is awaited, returned or caught",
    withNotes(async ({ run }, clock) => {
      const bad = (db) => db.query("SELECT * FROM nowhere");
      await assert.rejects(run(bad), /no such table/);
      await assert.rejects(run(async (db) => void await bad(db)), /no such table/);
      await run((db) => void bad(db).catch(() => {}));
      await assert.rejects(
        run(async (db) => {
          const early = bad(db);
          await texts(db);
          await early;
        }),
        /no such table/,
      );
      await clock.tickAsync(1);
    }),
  );
});

describe("db inside Drizzle's transaction", () => {
  it(
    "fails after a second, says what to use, and writes nothing",
    withNotes(async ({ run }, clock) => {
      const query = (db) => add(db, "outside");
      const nested = (db) => db.transaction((tx) => add(tx, "nested"));
      for (const [slip, how] of [[query, "plain"], [nested, "plain"], [nested, "atomic"]]) {
        const failure = run((raw) => {
          const db = drizzle(raw);
          return db.transaction(async (tx) => (await add(tx, "inside"), await slip(db))).catch((
            error,
          ) => (error.cause ?? error).message);
        }, how);
        await clock.tickAsync(1_001);
        assert.match(await stateOf(failure), /use tx and not db/);
        assert.deepEqual(await run(texts), []);
      }
    }),
  );

  it(
    "is told from queries and transactions beside it, which wait their turn",
    withNotes(async ({ run }, clock) => {
      const done = run((raw) => {
        const db = drizzle(raw);
        const slow = (text, ms) =>
          db.transaction(async (tx) => {
            for (const _ of [1, 2, 3]) await add(tx, text).then(() => sleep(ms));
          });
        return Promise.all([slow("a", 2_000), add(db, "b"), slow("c", 0)])
          .then(() => Promise.all([slow("d", 900), sleep(10).then(() => add(db, "e"))]));
      });
      await clock.tickAsync(10_000);
      await done;
      assert.equal((await run(texts)).sort().join(""), "aaabcccddde");
    }),
  );
});
