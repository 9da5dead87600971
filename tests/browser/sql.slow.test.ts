import assert from "node:assert/strict";
import { describe } from "node:test";
import { browserTests, servePages } from "../support/site.ts";

describe("SQL in a page", () => {
  browserTests(() => servePages({}))("fails at once, and points to collections", async (page) => {
    const message = await page.evaluate(async () => {
      const entries = ["index", "durable", "sql", "indexeddb"];
      const modules = await Promise.all(entries.map((entry) => import(`/greenroom/${entry}.js`)));
      const { defineActor, durableActors, sql, indexedDbStore } = Object.assign({}, ...modules);
      const notes = defineActor({ data: { db: sql() }, asks: { get() {} } });
      const host = durableActors({ actors: { notes }, store: indexedDbStore("sql"), onError() {} });
      return (await host.ref("notes", "k").ask("get"))[1].errmsg;
    });
    assert.match(message, /In a browser or a plain system, use collection\(\)/);
  });
});
