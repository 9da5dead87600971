import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe } from "node:test";
import { until } from "../support/async.ts";
import { crashPage } from "../support/browser.ts";
import { programArgs } from "../support/programs.ts";
import { startKillable } from "../support/server_process.ts";
import { browserTests, servePages } from "../support/site.ts";
import { withFile } from "../support/temporary.ts";

/** The second adds to the first. */
const FIXTURES = ["", "_rejected"].map((part) =>
  new URL(`../fixtures/local_first_format_1${part}.json`, import.meta.url)
);

const sees = (page, cards) =>
  page.waitForFunction((cards) => seen.at(-1) === cards, cards, { polling: 10 });
const hasPending = (page, count) =>
  page.waitForFunction((count) => local.pending.value === count, count, { polling: 10 });
const read = (page, name) => page.evaluate((name) => globalThis[name], name);

/** Resolves once the database has a record whose text has this. */
const stores = (page, text) =>
  until(async () => JSON.stringify(await page.evaluate(() => inDatabase())).includes(text));

/** Makes the asks, and gives the count that the page shows in the same step. */
const add = (page, ...cards) =>
  page.evaluate((cards) => {
    for (const card of cards) board.ask("add", card);
    return board.peek("count");
  }, cards);

describe("local first, with a real server", () => {
  const inBrowser = browserTests(servePages, { path: "local_first.html" });

  /** `tab(token, options, page)` starts a client in a new page, or in that one after a reload. */
  const test = (title, body) =>
    inBrowser(title, (first, { open }) =>
      withFile(async (path) => {
        const { origin } = new URL(first.url());
        const server = await startKillable(programArgs("local_first_server", path, origin));
        const pages = [first];
        async function tab(token, options, page) {
          if (page) await page.reload();
          else pages.push(page = await open());
          await page.waitForFunction(() => globalThis.start);
          await page.evaluate((args) => start(...args), [server.url, token, options]);
          return page;
        }
        async function onServer() {
          const init = { method: "POST", headers: { authorization: "Bearer cat" } };
          const { data } = await (await fetch(`${server.url}/board/b/ask/read`, init)).json();
          return data.join();
        }
        try {
          await body({ first, server, tab, onServer });
        } finally {
          await server.close();
          // Browsers log each connection that fails.
          for (const page of pages) {
            page.problems = page.problems.filter((text) => !/WebSocket|ws:\/\//.test(text));
          }
        }
      })());

  test("asks outlast reloads, killed tabs and a killed server, and each takes effect once", async ({ first, server, tab, onServer }) => {
    await tab("ann", {}, first);
    await sees(first, "");
    assert.equal(await add(first, "a"), 1);
    await first.evaluate(() => board.ask("say", "Hello"));
    await stores(first, "Hello");
    assert.deepEqual(await read(first, "seen"), ["", "a"]);

    // The page dies between sending and hearing.
    await tab("ann", { deaf: true }, first);
    await sees(first, "a");
    await add(first, "b");
    await until(async () => await onServer() === "a,b");

    let second, bob;
    await server.restart(async () => {
      await tab("ann", {}, first);
      await sees(first, "a,b");
      assert.deepEqual(await read(first, "lines"), ["Hello"]);
      assert.equal(await add(first, "c", "refused"), 4);
      second = await tab("ann");
      await sees(second, "a,b,c,refused");
      await add(second, "d");
      await sees(first, "a,b,c,refused,d");
      const doomed = await tab("ann");
      await add(doomed, "e");
      await stores(first, '\\"e\\"');
      await crashPage(doomed);
      await hasPending(second, 5);
      bob = await tab("bob");
    });

    for (const page of [first, second, bob]) {
      await sees(page, "a,b,c,d,e");
      await hasPending(page, 0);
    }
    assert.equal(await onServer(), "a,b,c,d,e");
    assert.deepEqual(await read(first, "seen"), [
      ...["a,b", "a,b,c", "a,b,c,refused", "a,b,c,refused,d", "a,b,c,refused,d,e"],
      "a,b,c,d,e",
    ]);
    const inBoth = (name) => Promise.all([first, second].map((page) => read(page, name)));
    assert.deepEqual((await inBoth("rejected")).flat(), [["refused", "FORBIDDEN"]]);
    assert.equal((await inBoth("sent")).filter((sent) => sent.length).length, 1);
    assert.deepEqual(await read(bob, "sent"), []);
    assert.doesNotMatch(`${await read(bob, "seen")}`, /refused/);
    assert.deepEqual((await inBoth("errors")).flat(), []);

    await first.evaluate(() => local.clear());
    assert.deepEqual(await second.evaluate(() => inDatabase()), {});
  });

  test("a database of format 1 opens, and a blocked or later one is reported", async ({ first, server, tab, onServer }) => {
    await first.waitForFunction(() => globalThis.start);
    await first.evaluate(
      (records) => inDatabase((store) => records.forEach(([key, value]) => store.put(value, key))),
      FIXTURES.flatMap((file) => Object.entries(JSON.parse(readFileSync(file, "utf8")))),
    );
    await server.restart(async () => {
      await tab("ann", {}, first);
      await sees(first, "old,sent,unmarked,unsent,gated");
      assert.deepEqual(await read(first, "lines"), ["Hello"]);
    });
    await hasPending(first, 0);
    assert.deepEqual(await read(first, "rejected"), [
      ["untold", "FULL"],
      ["unmarked", "INTERRUPTED"],
      [undefined, "UNSUPPORTED_ASK"],
    ]);

    // Another tab keeps a transaction open.
    const hog = await tab("cat");
    await hog.evaluate(() =>
      void inDatabase(function spin(store) {
        if (!globalThis.enough) store.get("").onsuccess = () => spin(store);
      })
    );
    const warnsOnLeaving = () =>
      first.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true })));
    await add(first, "blocked");
    await until(warnsOnLeaving);
    await hasPending(first, 0);
    assert.equal(await warnsOnLeaving(), false);
    assert.deepEqual(await read(first, "errors"), ["STORAGE_ERROR"]);
    await hog.evaluate(() => globalThis.enough = true);

    await hog.evaluate(() =>
      new Promise((resolve) => {
        const request = indexedDB.open("greenroom-local:boards", 2);
        request.onsuccess = () => resolve(request.result.close());
      })
    );
    await tab("ann", {}, first);
    await add(first, "later");
    await hasPending(first, 0);
    assert.deepEqual(await read(first, "errors"), ["STORAGE_ERROR"]);
    assert.equal(await onServer(), "sent,unsent,gated,blocked,later");
  });
});
