// The part of the SQL contract that concerns one statement: its values, its limits and its reach.
import assert from "node:assert/strict";
import { hosted, NOTES, texts } from "../support/sql.ts";

/** Each as it is bound, as it comes back, and its type in between. */
const VALUES = [
  [null, null, "null"],
  [true, 1, "integer"],
  [false, 0, "integer"],
  [5, 5, "integer"],
  [-(2 ** 53 - 1), -(2 ** 53 - 1), "integer"],
  [7n, 7, "integer"],
  [0.1, 0.1, "real"],
  [1e300, 1e300, "real"],
  [-Number.MAX_VALUE, -Number.MAX_VALUE, "real"],
  [1.2345678901234567e19, 1.2345678901234567e19, "real"],
  ["", "", "text"],
  ["5", "5", "text"],
  ["é😀'; DROP TABLE notes; --", "é😀'; DROP TABLE notes; --", "text"],
  [new Uint8Array([0, 255]), new Uint8Array([0, 255]), "blob"],
  [new Uint8Array([1, 2, 3]).subarray(1, 2), new Uint8Array([2]), "blob"],
  [new Uint8Array([9]).buffer, new Uint8Array([9]), "blob"],
  [new Uint8Array(), new Uint8Array(), "blob"],
];

const OUT_OF_REACH = [
  "SELECT * FROM greenroom_rows",
  'SELECT * FROM "GreenRoom_Rows"',
  "SELECT * FROM main.[greenroom_store]",
  "SELECT * FROM `greenroom_wakes`",
  "SELECT * FROM 'greenroom_rows'",
  "SELECT * FROM/**/greenroom_rows",
  "SELECT * FROM \ufeffgreenroom_rows",
  "SELECT '--', * FROM greenroom_rows",
  "SELECT 1 AS [a'], * FROM greenroom_rows AS [']",
  "SELECT 1 WHERE 1 IN greenroom_store",
  "DELETE FROM greenroom_migrations",
  "CREATE VIEW v AS SELECT * FROM greenroom_rows",
  "CREATE TRIGGER t AFTER INSERT ON greenroom_rows BEGIN SELECT 1; END",
  "CREATE TRIGGER t AFTER INSERT ON notes BEGIN DELETE FROM greenroom_rows; END",
  "CREATE TABLE t (a, b, FOREIGN KEY (a, b) REFERENCES greenroom_rows)",
  "CREATE VIRTUAL TABLE t USING fts5(value, content='greenroom_rows')",
  "ALTER TABLE notes RENAME TO greenroom_notes",
  "SELECT * FROM sqlite_master",
  "SELECT * FROM SQLITE_SCHEMA",
  "SELECT * FROM sqlite_dbpage",
  "SELECT * FROM dbstat",
  "SELECT * FROM pragma_table_info('green' || 'room_rows')",
  "SELECT * FROM pragma_database_list",
  "SELECT * FROM _cf_KV",
  "SELECT * FROM _rivet_meta",
];

const REFUSED = [
  ["ATTACH ':memory:' AS other", /not with ATTACH/],
  ["VACUUM INTO ':memory:'", /not with VACUUM/],
  ["PRAGMA writable_schema = ON", /not with PRAGMA/],
  ["EXPLAIN PRAGMA foreign_keys = OFF", /not with EXPLAIN/],
  ["SELECT \"load_extension\"('')", /not available/],
  ["CREATE VIRTUAL TABLE t USING rtree(id, a, b)", /fts5 or fts5vocab/],
  ["CREATE TEMP TABLE t (x)", /TEMP/],
  ["CREATE TABLE temp.t (x)", /TEMP/],
  ...["BEGIN", "/* */ commit", "END", "ROLLBACK", "SAVEPOINT a", "RELEASE step"].map((
    text,
  ) => [text, /atomic/]),
  ["INSERT OR ROLLBACK INTO notes VALUES (1, NULL)", /Use ABORT/],
  ["UPDATE OR FAIL notes SET text = NULL", /Use ABORT/],
  ["CREATE TABLE t (x UNIQUE ON CONFLICT ROLLBACK)", /Use ABORT/],
  ["CREATE TRIGGER t AFTER INSERT ON notes BEGIN SELECT RAISE(ROLLBACK, 'no'); END", /Use ABORT/],
  ["CREATE TABLE t (x REFERENCES notes DEFERRABLE INITIALLY DEFERRED)", /deferred/],
  ["SELECT last_insert_rowid()", /RETURNING/],
  ["SELECT changes()", /RETURNING/],
  ["SELECT 1; DELETE FROM notes", /one statement, and this one has 2/],
  ["CREATE TRIGGER t AFTER INSERT ON notes BEGIN SELECT 1; END; COMMIT", /has 2/],
  [" -- nothing", /has 0/],
  ["SELECT :name", /not by name/],
  ["SELECT 'open", /not closed/],
  ["SELECT '\0'", /NUL/],
  ["INSERT INTO search_data VALUES (99, x'00')", /may not be modified/],
  ["SELECT 1 FROM notes JOIN search ON floor(id)", /some hosts lack it/],
  ["SELECT id, text AS id FROM notes", /Two columns are named "id"/],
];

export const textContract = {
  "values have the same types on every host": (open) =>
    hosted(open, ["CREATE TABLE t (x, s TEXT)"], ({ run }) =>
      run(async (db) => {
        for (const [given, x, type] of VALUES) {
          const found = await db
            .query`INSERT INTO t (x) VALUES (${given}) RETURNING x, typeof(x) AS type`;
          assert.deepEqual(found, [{ x, type }]);
        }
        assert.deepEqual(await db.query("INSERT INTO t (s) VALUES (?) RETURNING s", 5), [{
          s: "5",
        }]);
        assert.deepEqual(await db.query("SELECT ? / 2, ?1 + ?2 AS sum; -- end", 5, 0.5), [{
          "? / 2": 2,
          sum: 5.5,
        }]);
        const large = 2n ** 63n - 1n;
        assert.deepEqual(await db.query`SELECT CAST(${large} AS TEXT) AS n`, [{ n: `${large}` }]);
        const [row] = await db.query(
          "WITH a AS (SELECT 1), log (n) AS (SELECT 2) SELECT n AS __proto__, '[1]' ->> 0 AS j FROM log",
        );
        assert.deepEqual(Object.entries(row), [["__proto__", 2], ["j", 1]]);
      })),

  "a value that would not come back as it is is refused": (open) =>
    hosted(open, [], ({ run }) =>
      run(async (db) => {
        for (
          const value of [undefined, NaN, Infinity, new Date(), {}, [1], 2n ** 63n, "\0", "\ud83d"]
        ) {
          await assert.rejects(db.query`SELECT ${value}`, /Value 1 must be/);
        }
        await assert.rejects(db.query("SELECT ?, ?", 1), /takes 2 values, and got 1/);
        await assert.rejects(db.query`SELECT '${"in quotes"}'`, /takes 0 values, and got 1/);
        await assert.rejects(db.query("SELECT 9007199254740993"), /beyond 2\^53/);
      })),

  "each limit is reached, and not passed": (open) =>
    hosted(open, ["CREATE TABLE t (x)"], ({ run }) =>
      run(async (db) => {
        const among = (count) =>
          db.query(`SELECT 1 IN (${Array(count).fill("?")}) AS x`, ...Array(count).fill(1));
        assert.deepEqual(await among(100), [{ x: 1 }]);
        await assert.rejects(among(101), /at most 100 values/);
        const long = (bytes) => db.query(`SELECT length('${"x".repeat(bytes - 22)}') AS x`);
        assert.deepEqual(await long(99_000), [{ x: 98_978 }]);
        await assert.rejects(long(99_001), /at most 99000 bytes/);
        await db.query`INSERT INTO t VALUES (${"é".repeat(1_000_000)})`;
        await assert.rejects(
          db.query`INSERT INTO t VALUES (${new Uint8Array(2_000_001)})`,
          /at most 2000000 bytes/,
        );
        const count = (to) =>
          db.query`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${to}) SELECT i FROM n`;
        assert.equal((await count(100_000)).length, 100_000);
        await assert.rejects(count(100_001), /at most 100000 rows/);
      })),

  "no statement reaches beyond the actor's tables, or ends the transaction": (open) =>
    hosted(open, [NOTES, "CREATE VIRTUAL TABLE search USING fts5(text)"], async ({ run }) => {
      await run(async (db) => {
        await db.query("INSERT INTO notes (text) VALUES ('begin; rollback; -- greenroom_rows')");
        for (const text of OUT_OF_REACH) await assert.rejects(db.query(text), /is reserved/, text);
        for (const [text, why] of REFUSED) await assert.rejects(db.query(text), why, text);
      });
      assert.deepEqual(await run(texts), ["begin; rollback; -- greenroom_rows"]);
    }),
};
