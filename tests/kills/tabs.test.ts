import assert from "node:assert/strict";
import { describe } from "node:test";
import { crashPage } from "../support/browser.ts";
import { browserTests, servePages } from "../support/site.ts";
import { hostAmong } from "../support/tabs.ts";
import { withTrips } from "../support/trips.ts";
import { ask, shows } from "../browser/counter_page.ts";

/** Runs in a page: keeps asks and payments in flight until told to stop, then gives those that were answered. */
function startAdding() {
  let adding = true;
  let rest;
  globalThis.acknowledged = 0;
  globalThis.setResting = (resting) => {
    rest?.resolve();
    rest = resting ? Promise.withResolvers() : undefined;
  };
  const loops = [1, 2, 3].map(async () => {
    for (; adding; await rest?.promise) {
      const [, error] = await ref.ask("add");
      if (error) throw new Error(error.errmsg);
      globalThis.acknowledged++;
    }
  });
  const payer = bank.startPaying(tabs, "bank", 1, () => rest?.promise);
  globalThis.stopAdding = async () => {
    adding = false;
    const [payments] = await Promise.all([payer.stop(), ...loops]);
    return [acknowledged, payments];
  };
}

/** As much of a client as `withTrips` needs. */
function clientIn(page) {
  const call = (...path) => (...args) =>
    page.evaluate(([[type, key, method], args]) => tabs.ref(type, key)[method](...args), [
      path,
      args,
    ]);
  return {
    ref: (type, key) => ({ ask: call(type, key, "ask"), waitFor: call(type, key, "waitFor") }),
    close() {},
  };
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
    "five tabs add, pay and run workflows while the hosting tab is closed or crashed 30 times",
    async (first, { open }) => {
      const pages = [first];
      while (pages.length < 5) pages.push(await open());
      for (const page of pages) await page.evaluate(startAdding);
      let acknowledged = 0;
      const payments = [];
      async function stop(page) {
        const [added, paid] = await page.evaluate(() => stopAdding());
        acknowledged += added;
        payments.push(...paid);
      }
      const setResting = (resting) =>
        Promise.all(pages.map((page) => page.evaluate((resting) => setResting(resting), resting)));
      async function kill(host, crashes) {
        if (crashes) await crashPage(host);
        await host.close();
        // A tab takes several times as long to open while the others keep the cores busy.
        await setResting(true);
      }
      await withTrips({ kills: 30, kill, connect: () => clientIn(pages.at(-1)) }, async (kill) => {
        for (let round = 0; round < 30; round++) {
          const [host] = pages.splice(pages.indexOf(await hostAmong(pages)), 1);
          // Its own asks are let finish, since an answer that nobody is left to count proves nothing.
          // Those of the other four are in flight when it ends.
          await stop(host);
          if (round === 29) await host.evaluate(() => bank.leaveTell(tabs, "sender"));
          await kill(host, round % 2);
          pages.push(await open());
          await pages.at(-1).evaluate(startAdding);
          await setResting(false);
        }
      });
      await pages[0].evaluate(() => bank.expectTell(tabs, "sender"));
      for (const page of pages) await stop(page);
      assert.ok(acknowledged > 300 && payments.length > 100);
      await pages[0].evaluate((payments) => bank.audit(tabs, "bank", payments), payments);
      for (const page of pages) await shows(page, acknowledged);
    },
  );
});
