import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { describe, it } from "node:test";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { defineActor } from "../../../mod.ts";
import { listContract, listedActors } from "../../contracts/list.js";
import { codeOf } from "../../support/actors.ts";
import { counterClass, startDurable } from "../../support/durable.ts";
import { withFile } from "../../support/temporary.ts";

const keysOf = async (host, type = "c") => (await host.list(type))[0].keys;

describe("the list contract", () => {
  const stores = { memory: memoryStore, SQLite: () => sqliteStore(":memory:") };
  for (const [name, open] of Object.entries(stores)) {
    for (const [title, test] of Object.entries(listContract)) {
      it(`${name}: ${title}`, async () => {
        const host = durableActors({ actors: listedActors(defineActor), store: open() });
        await test(host, (check) => check()).finally(host.close);
      });
    }
  }
});

describe("list", () => {
  it("wakes no actor, and leaves out one whose request was refused", async () => {
    const log = [];
    const Class = counterClass(log, { create: "explicit" });
    const first = startDurable(Class);
    await first.ref.create();
    assert.equal(await codeOf(first.host.ref("c", "refused").ask("add")), "ACTOR_NOT_FOUND");
    await first.host.close();
    const { host } = startDurable(Class, { store: first.store });
    assert.deepEqual([await keysOf(host), log], [["k"], ["init", "destroy"]]);
    await host.close();
    assert.equal(await codeOf(host.list("c")), "ACTOR_STOPPED");
  });

  it("says what a store of the first release lacks, which works otherwise", async () => {
    const { host, ref } = startDurable(counterClass(), {
      store: { ...memoryStore(), list: undefined },
    });
    const [, error] = await host.list("c");
    assert.deepEqual([error.errcode, await ref.ask("add")], ["STORAGE_ERROR", [1, null]]);
    assert.match(error.errmsg, /has no list\(first, last, limit\)/);
    await host.close();
  });

  it(
    "finds what the first release has stored in SQLite, before and during a rollback",
    withFile(async (path) => {
      function asReleased(sql) {
        const database = new DatabaseSync(path);
        database.exec(sql);
        database.close();
      }
      async function listed() {
        const order = defineActor({ version: 3, asks: { note() {} } });
        const host = durableActors({ actors: { order }, store: sqliteStore(path), onError() {} });
        return await keysOf(host, "order").finally(host.close);
      }
      asReleased(
        readFileSync(new URL("../../fixtures/sqlite_format_1.sql", import.meta.url), "utf8"),
      );
      assert.deepEqual(await listed(), [["acme", "u1"]]);
      asReleased(`UPDATE greenroom_rows SET actor = 'order/later'; DELETE FROM greenroom_wakes`);
      assert.deepEqual(await listed(), ["later"]);
    }),
  );
});
