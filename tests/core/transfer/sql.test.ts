import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { hostBehind } from "../../../core/durable/in_process.ts";
import { collectionPage, dataSources, sqlPage, sqlTables } from "../../../core/transfer/browse.ts";
import { importActors } from "../../../core/transfer/mod.ts";
import { data, exported, fileOf, linesIn, streamOf, withHosts } from "../../support/transfer.ts";

const probe = async (host) => (await host.ref("vault", "v").ask("probe"))[1].errdata;

describe("a SQL database in an export", () => {
  it(
    "keeps every value, rowid, counter, index, trigger, view and search",
    withHosts(async (start) => {
      const [from, to] = [start(), start()];
      await data(from.ref("vault", "v").ask("fill"));
      const file = await exported(from);
      assert.deepEqual(await importActors(to, streamOf(file)), [{ imported: 1, skipped: 0 }, null]);
      assert.deepEqual(linesIn(await exported(to)).slice(1), linesIn(file).slice(1));
      const results = await probe(to);
      assert.deepEqual(results, await probe(from));
      assert.deepEqual(results.slice(5, 8), [
        [{ rowid: 1 }],
        [{ id: 5, name: "new", loud: "NEW", size: 3 }],
        ["ann", "bob", "eve", "gone", "new"].map((text) => ({ text })),
      ]);
      const kinds = linesIn(file).find(({ table }) => table === "kinds").values.map(([, value]) =>
        value
      );
      assert.deepEqual(kinds.slice(0, 5), [null, 5, { real: "5" }, 0.1, {
        integer: "9223372036854775807",
      }]);
    }),
  );

  it(
    "keeps the index of a search that has no content",
    withHosts(async (start) => {
      const [from, to] = [start(), start()];
      const query = (host, text) => data(host.ref("vault", "v").ask("query", text));
      await query(from, "CREATE VIRTUAL TABLE bare USING fts5(text, content='')");
      await query(from, "INSERT INTO bare (rowid, text) VALUES (7, 'tree fern'), (8, 'moss')");
      await data(importActors(to, streamOf(await exported(from))));
      await query(to, "INSERT INTO bare (rowid, text) VALUES (9, 'fern')");
      assert.deepEqual(await query(to, "SELECT rowid FROM bare('fern')"), [{ rowid: 7 }, {
        rowid: 9,
      }]);
    }),
  );

  it(
    "is refused if it reaches beyond the actor's tables",
    withHosts(async (start) => {
      const host = start();
      for (
        const entry of [
          { create: "DROP TABLE a" },
          { create: "CREATE TABLE a (b); CREATE TABLE c (d)" },
          { create: "CREATE VIEW a AS SELECT * FROM greenroom_rows" },
          { table: "greenroom_rows", columns: ["key"], values: [["a"]] },
          { table: "a", columns: ["b"], values: [[{ integer: "1); --" }]] },
        ]
      ) {
        const lines = [
          { greenroom: 1, export: "a" },
          { actor: "vault/v" },
          { database: "db" },
          entry,
          { end: 1 },
        ];
        const [, error] = await importActors(host, streamOf(fileOf(lines)));
        assert.deepEqual([error.errcode, error.errdata], ["BAD_REQUEST", { line: 4 }]);
      }
    }),
  );
});

describe("paging through what an actor has stored", () => {
  it(
    "gives its tables, awake or asleep, and sees later commits",
    withHosts(async (start) => {
      const first = start();
      await data(first.ref("vault", "v").ask("fill"));
      const look = async (host, read, ...args) =>
        await read(hostBehind(host), "vault/v", (await host.store.read("vault/v")).rows, ...args);
      const tables = await look(first, sqlTables);
      assert.deepEqual(tables.find(({ name }) => name === "parents").columns, [
        "id",
        "name",
        "loud",
        "size",
      ]);
      assert.ok(!tables.some(({ name }) => name === "notes_data"));
      await data(first.ref("vault", "v").ask("query", "DELETE FROM parents WHERE id > 1"));
      assert.deepEqual((await look(first, sqlPage, "parents")).rows, [[1, "ann", "ANN", 3]]);
      await first.close();
      const host = start({ store: first.store });
      const seen = [];
      let cursor;
      do {
        const page = await look(host, sqlPage, "pairs", { cursor, limit: 700 });
        seen.push(...page.rows.map((row) => row[2]));
        ({ cursor } = page);
      } while (cursor);
      assert.deepEqual([seen.length, new Set(seen).size], [2_100, 2_100]);
      await assert.rejects(look(host, sqlPage, "sqlite_master"), /that of a table/);
      await assert.rejects(look(host, sqlPage, "pairs", { cursor: "1" }), /cursor must be/);
    }),
  );

  it(
    "gives its collections in both directions",
    withHosts(async (start) => {
      const host = start();
      for (const id of [1, 2, 3]) {
        await data(host.ref("account", "a").ask("credit", { id, amount: 0 }));
      }
      const { rows } = await host.store.read("account/a");
      assert.deepEqual(dataSources(rows), [{ name: "entries", kind: "collection", count: 3 }]);
      for (const [reverse, expected] of [[false, [[1, 2], [3]]], [true, [[3, 2], [1]]]]) {
        const page = (cursor) =>
          collectionPage(hostBehind(host), "account/a", rows, "entries", {
            cursor,
            reverse,
            limit: 2,
          });
        const first = await page();
        const second = await page(first.cursor);
        assert.deepEqual([first, second].map(({ items }) => items.map(({ key }) => key)), expected);
        assert.equal(second.cursor, undefined);
      }
    }),
  );
});
