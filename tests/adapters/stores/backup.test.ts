import assert from "node:assert/strict";
import { copyFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { describe, it } from "node:test";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { until } from "../../support/async.ts";
import { fill } from "../../support/durable.ts";
import { OPENING } from "../../support/moving_bank.ts";
import { withFile } from "../../support/temporary.ts";
import { contentOf, data, withHosts } from "../../support/transfer.ts";

const { DatabaseSync } = process.getBuiltinModule("node:sqlite");
const KEYS = ["0", "1", "2", "3"];

function query(path, text) {
  const database = new DatabaseSync(path);
  try {
    return database.prepare(text).all().map((row) => Object.values(row));
  } finally {
    database.close();
  }
}

describe("a backup of a SQLite store", () => {
  it(
    "under load has all that was answered, and restores to exact totals",
    withFile(withHosts(async (start, path) => {
      const store = sqliteStore(path);
      // Among the accounts' rows, so that a copy of many steps would tear them apart.
      const padding = Object.fromEntries(
        Array.from({ length: 3_000 }, (_, at) => [at, "p".repeat(900)]),
      );
      await fill(store, { "account/1 padding": { rows: padding } });
      const host = start({ store });
      const answered = [];
      let busy = true;
      const load = Promise.all(KEYS.map(async (key, at) => {
        for (let number = 0; busy; number++) {
          const id = `${key} ${number}`;
          await data(
            host.ref("account", key).ask("pay", { id, to: KEYS[(at + 1) % 4], amount: at + 1 }),
          );
          answered.push(id);
        }
      }));
      await until(async () => (await data(host.ref("journal", "main").ask("ids"))).length > 8);
      const before = [...answered];
      await store.backup(`${path}.copy`).finally(() => busy = false);
      assert.ok(answered.length > before.length, "the actors go on meanwhile");
      await load;
      await host.close();

      assert.deepEqual(query(`${path}.copy`, "PRAGMA integrity_check"), [["ok"]]);
      assert.deepEqual(
        query(`${path}.copy`, "SELECT count(*) FROM greenroom_rows WHERE actor LIKE '%padding'"),
        [[3_000]],
      );
      // Over the old file, beside the folder of its SQL databases' copies.
      copyFileSync(`${path}.copy`, path);
      const restored = start({ store: sqliteStore(path) });
      const books = () =>
        Promise.all(KEYS.map((key) => data(restored.ref("account", key).ask("books"))));
      const sent = (await books()).reduce((sum, { sent }) => sum + sent, 0);
      const booked = () => data(restored.ref("journal", "main").ask("ids"));
      await until(async () => (await booked()).length >= sent);
      const all = await books();
      const received = all.flatMap(({ received }) => received).sort();
      assert.equal(all.reduce((sum, { balance }) => sum + balance, 0), 4 * OPENING);
      assert.deepEqual([await booked(), received.length], [received, sent]);
      assert.deepEqual(before.filter((id) => !received.includes(id)), []);
      for (const { balance, booked } of all) assert.equal(booked, balance);
    })),
  );

  it(
    "replaces an earlier one, and works in memory, when closed, and with other tables",
    withFile(async (path) => {
      const content = { "c/k": { rows: { meta: "1", "": "🌿" }, wakeAt: 5 } };
      const target = `${path}'s copy`;
      for (
        const [source, other] of [[":memory:"], [path], [path, "CREATE TABLE own AS SELECT 7"]]
      ) {
        const store = sqliteStore(source);
        content["c/k"].wakeAt++;
        await fill(store, content);
        if (source === path) store.close();
        if (other) query(path, other);
        await store.backup(target);
        store.close();
        const copy = sqliteStore(target);
        assert.deepEqual([await contentOf(copy), await copy.list("c/", "c/", 5)], [content, [
          "c/k",
        ]]);
        copy.close();
      }
      assert.deepEqual(query(target, "SELECT * FROM own"), [[7]]);
      assert.equal(statSync(target).mode, statSync(path).mode);
    }),
  );

  it(
    "refuses a target that is in use or out of reach, and leaves nothing behind",
    withFile(async (path) => {
      const [store, other] = [sqliteStore(path), sqliteStore(`${path}.other`)];
      writeFileSync(`${path}.killed-wal`, "");
      const before = readdirSync(dirname(path));
      for (
        const [target, pattern] of [
          [path, /the store's own file/],
          [`${path}-wal`, /the store's own file/],
          [`${path}.other`, /is open/],
          [`${path}.killed`, /has left its log/],
          [`${path}.missing/copy.db`, /Cannot back up to .*(ENOENT|No such file)/],
          [undefined, /target must be the name of a file/],
        ]
      ) await assert.rejects(store.backup(target), pattern);
      assert.deepEqual(readdirSync(dirname(path)), before);
      store.close();
      other.close();
    }),
  );
});
