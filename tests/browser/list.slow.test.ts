import assert from "node:assert/strict";
import { describe } from "node:test";
import { listContract } from "../contracts/list.js";
import { browserTests, servePages } from "../support/site.ts";
import { hostAmong } from "../support/tabs.ts";

describe("list in tabs", () => {
  const test = browserTests(servePages, { path: "list.html" });

  test("a tab that is not the host passes the contract", async (first, { open }) => {
    await hostAmong([first]);
    const second = await open();
    for (const title of Object.keys(listContract)) {
      await second.evaluate((title) => listContract[title](tabs, (check) => check(), 120), title);
    }
  });

  test("the host lists too, and its cursor goes on in the next", async (first, { open }) => {
    await hostAmong([first]);
    const second = await open();
    const [{ keys, cursor }] = await first.evaluate(async () => {
      for (const key of ["b", "a"]) await tabs.ref("paged", key).ask("add");
      return tabs.list("paged", { limit: 1 });
    });
    await first.close();
    const [next] = await second.evaluate((cursor) => tabs.list("paged", { cursor }), cursor);
    assert.deepEqual([keys, next.keys], [["a"], ["b"]]);
  });
});
