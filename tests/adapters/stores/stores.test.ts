import assert from "node:assert/strict";
import { once } from "node:events";
import { linkSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { describe, it } from "node:test";
import { setImmediate } from "node:timers";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { openSqlite } from "../../../adapters/stores/sqlite_file.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { checkFixture } from "../../contracts/durable_fixture.js";
import { storeContract } from "../../contracts/store.js";
import { counterClass, startDurable } from "../../support/durable.ts";
import { startProgram } from "../../support/programs.ts";
import { withFile } from "../../support/temporary.ts";

describe("the store contract", () => {
  for (const [title, test] of Object.entries(storeContract)) {
    const store = memoryStore();
    it(`memory: ${title}`, () => test(() => store));
    it(`SQLite: ${title}`, withFile((path) => test(() => sqliteStore(path))));
  }
});

/** Runs SQL on the file from outside the store, and returns the last statement's rows. */
function sql(path, text, query = "SELECT 1") {
  const database = new DatabaseSync(path);
  database.exec(text);
  const rows = database.prepare(query).all().map((row) => ({ ...row }));
  database.close();
  return rows;
}

describe("sqliteStore", () => {
  it(
    "uses WAL, and lets another program read the file",
    withFile((path) => {
      const store = sqliteStore(path);
      assert.deepEqual(sql(path, "SELECT * FROM greenroom_rows", "PRAGMA journal_mode"), [{
        journal_mode: "wal",
      }]);
      store.close();
    }),
  );

  it(
    "refuses a second process, until the first has gone",
    withFile(async (path) => {
      const child = startProgram("sqlite_host", path);
      await once(child.stdout, "data");
      assert.throws(
        () => sqliteStore(path),
        /Cannot open ".*actors.db". Another process or store has it open/,
      );
      child.kill("SIGKILL");
      await once(child, "exit");
      const store = sqliteStore(path);
      assert.throws(() => sqliteStore(path), /has it open/);
      store.close();
    }),
  );

  for (const [kind, link] of [["symbolic", symlinkSync], ["hard", linkSync]]) {
    it(
      `refuses a second process or store that comes by a ${kind} link`,
      withFile(async (path) => {
        const alias = `${path}.alias`;
        const child = startProgram("sqlite_host", path);
        try {
          await once(child.stdout, "data");
          link(path, alias);
          assert.throws(() => sqliteStore(alias), /has it open/);
        } finally {
          child.kill("SIGKILL");
          await once(child, "exit");
        }
        const store = sqliteStore(path);
        assert.throws(() => sqliteStore(alias), /has it open/);
        const rows = new Map([["a", "kept"]]);
        assert.ok(await store.commit(await store.claim(), [{ actor: "a/1", rows }]));
        assert.ok(sql(path, "", "SELECT * FROM greenroom_rows").length);
        store.close();
        const other = sqliteStore(alias);
        assert.deepEqual((await other.read("a/1")).rows, rows);
        other.close();
      }),
    );
  }

  it(
    "locks the target of a link that was made before the file, and says that this process has it",
    withFile((path) => {
      symlinkSync(path, `${path}.alias`);
      const store = sqliteStore(`${path}.alias`);
      assert.throws(() => sqliteStore(path), /in this process has it open. If hot reload/);
      store.close();
    }),
  );

  it(
    "has the drive's cache flushed where a plain fsync does not",
    withFile((path) => {
      const file = openSqlite(path);
      assert.equal(file.transact([["PRAGMA fullfsync"]])[0][0].fullfsync, 1);
      file.close();
    }),
  );

  it(
    "refuses a newer format, a file that is no database, and a missing folder, and changes nothing",
    withFile((path) => {
      sql(
        path,
        "PRAGMA journal_mode = WAL; CREATE TABLE greenroom_store (format, epoch); INSERT INTO greenroom_store VALUES (2, 0)",
      );
      assert.throws(() => sqliteStore(path), /format 2, and this Greenroom reads 1/);
      assert.equal(sql(path, "", "SELECT name FROM sqlite_master").length, 1);
      const text = "Not a database. ".repeat(100);
      writeFileSync(path, text);
      assert.throws(() => sqliteStore(path), /not a database/);
      assert.equal(readFileSync(path, "utf8"), text);
      assert.throws(() => sqliteStore(`${path}.missing/actors.db`), /Cannot open ".*missing/);
    }),
  );

  it(
    "acknowledges nothing when the database is full, and goes on when there is room",
    withFile(async (path) => {
      // The page limit belongs to a connection, so it is set on the store's own as that is opened.
      const { exec } = DatabaseSync.prototype;
      DatabaseSync.prototype.exec = function (text) {
        return exec.call(
          this,
          text.replace("PRAGMA busy_timeout", "PRAGMA max_page_count = 50; $&"),
        );
      };
      const store = sqliteStore(path);
      DatabaseSync.prototype.exec = exec;
      const { host, ref } = startDurable(counterClass(), { store });
      await ref.ask("add");
      const replies = await Promise.all([
        ref.ask("add"),
        ref.ask("set", { note: "x".repeat(1_000_000) }),
      ]);
      for (const [, { errmsg }] of replies) assert.match(errmsg, /database or disk is full/);
      assert.deepEqual([await ref.ask("add"), ref.peek("note")], [[2, null], ""]);
      await host.close();
    }),
  );

  it(
    "answers a lone ask before the event loop turns, but lets it turn under a run of asks",
    withFile(async (path) => {
      const { host, ref } = startDurable(counterClass(), { store: sqliteStore(path) });
      await ref.ask("add");
      for (const _ of [1, 2]) await new Promise(setImmediate);
      let turned = false;
      setImmediate(() => turned = true);
      const seen = [];
      for (const _ of [1, 2]) seen.push((await ref.ask("add"), turned));
      assert.deepEqual(seen, [false, true]);
      await host.close();
    }),
  );

  it(
    "shares commits among asks that arrive as separate events of one turn",
    withFile(async (path) => {
      const store = sqliteStore(path);
      let commits = 0;
      const commit = (...args) => (commits++, store.commit(...args));
      const { host, ref } = startDurable(counterClass(), { store: { ...store, commit } });
      await ref.ask("add");
      commits = 0;
      const replies = await Promise.all(Array.from(
        { length: 50 },
        () => new Promise((resolve) => setImmediate(() => resolve(ref.ask("add")))),
      ));
      assert.deepEqual(replies.at(-1), [51, null]);
      assert.ok(commits <= 3, `${commits} commits`);
      await host.close();
    }),
  );

  it(
    "opens the fixture of format 1 whole",
    withFile(async (path) => {
      sql(
        path,
        readFileSync(new URL("../../fixtures/sqlite_format_1.sql", import.meta.url), "utf8"),
      );
      const [main, durable] = [
        await import("../../../mod.ts"),
        await import("../../../core/durable/mod.ts"),
      ];
      await checkFixture({ ...main, ...durable }, sqliteStore(path));
    }),
  );
});
