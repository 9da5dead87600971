import assert from "node:assert/strict";
import { describe } from "node:test";
import { crashPage } from "../support/browser.ts";
import { browserTests, servePages } from "../support/site.ts";
import { hostAmong } from "../support/tabs.ts";
import { ask, shows } from "./counter_page.ts";

/** Runs in a page: keeps three asks in flight until told to stop, then gives how many were answered. */
function startAdding() {
  let adding = true;
  globalThis.acknowledged = 0;
  const loops = [1, 2, 3].map(async () => {
    while (adding) {
      const [, error] = await ref.ask("add");
      if (error) throw new Error(error.errmsg);
      globalThis.acknowledged++;
    }
  });
  globalThis.stopAdding = () => (adding = false, Promise.all(loops).then(() => acknowledged));
}

describe("actors shared by many tabs", () => {
  const test = browserTests(servePages, { path: "tabs.html" });

  test("twelve tabs opened at once elect one host", async (first, { open }) => {
    await first.close();
    const pages = await Promise.all(
      Array.from({ length: 12 }, () => open("tabs.html?takeoverMs=60000")),
    );
    const replies = await Promise.all(pages.map((page) => ask(page, "add")));
    assert.equal(new Set(replies.map(([count]) => count)).size, 12);
    for (const page of pages) await shows(page, 12);
    const roles = await Promise.all(pages.map((page) => page.evaluate(() => roles)));
    assert.equal(roles.flat().filter(Boolean).length, 1);
  });

  test(
    "five tabs add while the hosting tab is closed or crashed 30 times",
    async (first, { open }) => {
      const pages = [first];
      while (pages.length < 5) pages.push(await open());
      for (const page of pages) await page.evaluate(startAdding);
      let acknowledged = 0;
      for (let round = 0; round < 30; round++) {
        const [host] = pages.splice(pages.indexOf(await hostAmong(pages)), 1);
        // Its own asks are let finish, since an answer that nobody is left to count proves nothing.
        // Those of the other four are in flight when it ends.
        acknowledged += await host.evaluate(() => stopAdding());
        if (round % 2) await crashPage(host);
        await host.close();
        pages.push(await open());
        await pages.at(-1).evaluate(startAdding);
      }
      for (const page of pages) acknowledged += await page.evaluate(() => stopAdding());
      assert.ok(acknowledged > 300);
      for (const page of pages) await shows(page, acknowledged);
    },
  );
});
