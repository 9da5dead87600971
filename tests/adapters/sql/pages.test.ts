// What is particular to SQL on a store of rows.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { sql } from "../../../adapters/sql/mod.ts";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { dataId } from "../../../core/durable/commit/store.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { ActorSystem, defineActor } from "../../../mod.ts";
import { until } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { gate, hosted, NOTES, texts } from "../../support/sql.ts";
import { withFile } from "../../support/temporary.ts";

const add = (db, text) => db.query`INSERT INTO notes (text) VALUES (${text})`;
const pagesIn = (store) => store.readRange(dataId("c/k"), { from: "", to: "~", limit: 1e6 });
const STAMPED = "CREATE TABLE notes (text, at DEFAULT CURRENT_TIMESTAMP)";
const stamp = (db) => db.query("INSERT INTO notes (text) VALUES ('own') RETURNING at");

describe("SQL on a store of rows", () => {
  it(
    "an exclusive transaction holds up no other actor, and is taken back in the end",
    withClock((clock) =>
      hosted(memoryStore, [STAMPED], async ({ run }) => {
        const [written, go] = [gate(), gate()];
        const slow = run(
          async (db, c) => (await stamp(db), c.set({ count: 1 }), written.open(), await go),
          "atomic",
        );
        await written;
        const waiting = run(texts, "beside");
        assert.deepEqual(
          await run(async (db) => (await add(db, "other"), texts(db)), "atomic", "other"),
          ["other"],
        );
        await clock.tickAsync(25_000);
        assert.deepEqual(await waiting, []);
        go.open();
        await assert.rejects(slow, /to itself for 25000 ms/);
        assert.deepEqual(await run(async (db, c) => [await texts(db), c.state.count]), [[], 0]);
      })
    ),
  );

  it("exclusive transactions share commits too", () =>
    hosted(memoryStore, [STAMPED], async ({ run, commits }) => {
      await Promise.all(Array.from({ length: 64 }, () => run(stamp, "atomic")));
      assert.ok(commits.length <= 8, `${commits.length} commits`);
    }));

  it(
    "a large database is kept as a file while it sleeps, and only the current one is used",
    withFile(async (path) => {
      const open = () => sqliteStore(path);
      const kept = () => readdirSync(`${path}-sql`).filter((name) => name !== "awake");
      const size = async (db) => (await texts(db)).map(({ length }) => length);
      await hosted(open, [NOTES], ({ run }) => run((db) => add(db, "x".repeat(200_000))));
      assert.deepEqual([kept().length, readdirSync(`${path}-sql/awake`)], [1, []]);
      const unread = () => ({ ...open(), readRange: () => assert.fail("A page was read.") });
      await hosted(
        unread,
        [NOTES],
        async ({ run }) => assert.deepEqual(await run(size), [200_000]),
      );
      // As after a restored backup, the store has moved on without the copy.
      await hosted(
        () => ({ ...open(), sqlFolder: undefined }),
        [NOTES],
        ({ run }) => run((db) => add(db, "y")),
      );
      await hosted(
        open,
        [NOTES],
        async ({ run }) => assert.deepEqual(await run(size), [200_000, 1]),
      );
      await hosted(open, [NOTES], async ({ ref, store }) => {
        await ref.destroy();
        assert.deepEqual(kept(), []);
        await until(async () => !(await pagesIn(store)).length);
      });
    }),
  );

  it("an erasure that a kill has cut short is finished by the next host", async () => {
    const store = memoryStore();
    await hosted(
      () => store,
      [NOTES],
      async ({ run, ref, errors }) => {
        await run((db) => add(db, "a"));
        const { commit } = store;
        store.commit = (...args) => commit(...args).finally(store.claim);
        await ref.destroy();
        store.commit = commit;
        await ref.exists();
        errors.length = 0;
      },
      {},
      { onError() {} },
    );
    assert.ok((await pagesIn(store)).length);
    await hosted(() => store, [NOTES], async ({ run }) => {
      await until(async () => !(await pagesIn(store)).length);
      assert.deepEqual(await run(texts), []);
    });
  });

  it(
    "an actor without SQL gets no folder",
    withFile(async (path) => {
      await sqliteStore(path).close();
      assert.equal(existsSync(`${path}-sql`), false);
    }),
  );

  it("the fixture opens whole", async () => {
    const store = memoryStore();
    const fixture = JSON.parse(
      readFileSync(new URL("../../fixtures/durable_format_2_sql.json", import.meta.url), "utf8"),
    );
    const changes = Object.entries(fixture).map(([actor, rows]) => ({
      actor,
      rows: new Map(Object.entries(rows)),
    }));
    await store.commit(await store.claim(), changes);
    await hosted(() => store, [NOTES], async ({ run }) => {
      assert.deepEqual(await run(async (db, c) => [await texts(db), c.state.count]), [[
        "fern",
        "moss",
      ], 2]);
    });
  });
});

describe("sql()", () => {
  it("names what is wrong with its options", () => {
    assert.throws(() => sql([NOTES]), /must be \{ migrations \}/);
    assert.throws(() => sql({ migrations: NOTES }), /migrations must be an array/);
    assert.throws(() => sql({ migrations: [NOTES, 1] }), /migration 2 must be a string/);
    assert.throws(() => sql({ migrations: ["BEGIN; SELECT 1"] }), /Cannot use migration 1. BEGIN/);
    const journal = { entries: [{ idx: 0, tag: "0000_first" }] };
    assert.throws(
      () => sql({ migrations: { journal, migrations: {} } }),
      /migration 1 \(0000_first\)/,
    );
  });

  it("fails at once in a plain system, and points to collections", async () => {
    const system = new ActorSystem({ onError() {} });
    const Notes = defineActor({ data: { db: sql() }, asks: { get() {} } });
    const [, { errmsg }] = await system.registerChild("app", "a", new Notes()).ask("get");
    assert.match(errmsg, /Cloudflare or Rivet. In a browser or a plain system, use collection\(\)/);
  });
});
