import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe } from "node:test";
import { storeContract } from "../contracts/store.js";
import { until } from "../support/async.ts";
import { attachDebugger } from "../support/browser.ts";
import { browserTests, servePages } from "../support/site.ts";
import { hostAmong } from "../support/tabs.ts";
import { ask, shows } from "./counter_page.ts";

describe("indexedDbStore", () => {
  const test = browserTests(servePages);

  for (const title of Object.keys(storeContract)) {
    test(title, (page) =>
      page.evaluate(async (title) => {
        const [{ storeContract }, { indexedDbStore }] = [
          await import("/contracts/store.js"),
          await import("/greenroom/indexeddb.js"),
        ];
        await storeContract[title](() => indexedDbStore("contract"));
      }, title));
  }

  test("keeps nothing of a batch in which one write fails, as on a full disk", async (page) => {
    const outcome = await page.evaluate(async () => {
      const store = (await import("/greenroom/indexeddb.js")).indexedDbStore("failing");
      const epoch = await store.claim();
      const { put } = IDBObjectStore.prototype;
      IDBObjectStore.prototype.put = function (text, key) {
        const request = put.call(this, text, key);
        return text === "fails" ? this.add(text, key) : request;
      };
      const rows = new Map([["a", "before"], ["b", "fails"], ["c", "after"]]);
      const result = await store.commit(epoch, [{ actor: "a/1", rows }]).catch(({ name }) => name);
      return [result, [...(await store.read("a/1")).rows]];
    });
    assert.deepEqual(outcome, ["ConstraintError", []]);
  });

  test("opens the fixture of format 1 whole", (page) =>
    page.evaluate(
      async ({ version, stores }) => {
        const request = indexedDB.open("greenroom:fixture", version);
        request.onupgradeneeded = () => {
          for (const [name, { keyPath, index, records }] of Object.entries(stores)) {
            const store = request.result.createObjectStore(name, { keyPath });
            if (index) store.createIndex(index, index);
            for (const [key, value] of records) store.put(value, key ?? undefined);
          }
        };
        await new Promise((resolve) => request.onsuccess = resolve);
        const library = Object.assign(
          {},
          ...await Promise.all(
            ["index", "durable", "indexeddb"].map((entry) => import(`/greenroom/${entry}.js`)),
          ),
        );
        await (await import("/contracts/durable_fixture.js")).checkFixture(
          library,
          library.indexedDbStore("fixture"),
        );
      },
      JSON.parse(
        readFileSync(join(import.meta.dirname, "../fixtures/indexeddb_format_1.json"), "utf8"),
      ),
    ));
});

describe("actors shared by all tabs", () => {
  const test = browserTests(servePages, { path: "tabs.html" });

  test("a file crosses in an ask and its reply, but cannot be queued", async (first, { open }) => {
    await hostAmong([first]);
    const outcome = await (await open()).evaluate(async () => {
      const file = new File(["green"], "fern.txt");
      const [[copy], [, error]] = [await ref.ask("echo", file), await ref.send("echo", file)];
      return [copy.name, await copy.text(), error.errcode];
    });
    assert.deepEqual(outcome, ["fern.txt", "green", "NOT_SERIALIZABLE"]);
  });

  test("state and schedules outlast every tab", async (first, { open }) => {
    await ask(first, "add", 5);
    await ask(first, "later", 300);
    await first.close();
    await shows(await open(), 105);
  });

  test("a tab is told when it gains and loses the role", async (first, { open }) => {
    await hostAmong([first]);
    const second = await open();
    await first.evaluate(() => tabs.close());
    await hostAmong([second]);
    assert.deepEqual([await first.evaluate(() => roles), await second.evaluate(() => roles)], [[
      false,
      true,
      false,
    ], [false, true]]);
    assert.equal((await ask(first, "add"))[1].errcode, "DISCONNECTED");
  });

  test(
    "a frozen host gives up the role, and rejoins when it resumes",
    async (first, { open }) => {
      await hostAmong([first]);
      const second = await open("tabs.html?takeoverMs=600000");
      // Playwright makes every page act as if it had the focus, and such a page cannot be frozen, so
      // the events that announce it are sent by hand.
      await first.evaluate(() => document.dispatchEvent(new Event("freeze")));
      await hostAmong([second]);
      await ask(second, "add", 5);
      await first.evaluate(() => document.dispatchEvent(new Event("resume")));
      await shows(first, 5);
      await second.close();
      assert.deepEqual(await ask(first, "add"), [6, null]);
    },
  );

  test(
    "a host that is left gives up the role, and rejoins on going back",
    async (first, { open }) => {
      await hostAmong([first]);
      const second = await open("tabs.html?takeoverMs=600000");
      await first.goto(new URL("/?elsewhere", first.url()).href);
      assert.deepEqual(await ask(second, "add", 5), [5, null]);
      await first.goBack();
      await shows(first, 5);
      await second.close();
      assert.deepEqual(await ask(first, "add"), [6, null]);
    },
  );

  test(
    "a host that hangs is replaced, and its late write is fenced off",
    async (first, { open }) => {
      await hostAmong([first]);
      const second = await open("tabs.html?takeoverMs=600");
      await shows(second, 0);
      const { detach } = await attachDebugger(first);
      // It stops between changing the state and committing that, and commits first thing on resuming.
      await first.evaluate("globalThis.beforeCommit = () => { debugger; }; null");
      assert.deepEqual(await ask(second, "hang"), [1_000, null]);
      assert.deepEqual(await ask(second, "add"), [1_001, null]);
      await detach();
      await shows(first, 1_001);
      assert.equal(await hostAmong([first, second]), second);
      await second.close();
      assert.deepEqual(await ask(first, "add"), [1_002, null]);
    },
  );

  test(
    "a newer version takes over and migrates; an older one never touches its data",
    async (old, { open }) => {
      await ask(old, "add", 5);
      const newer = await open("tabs.html?version=2");
      await until(async () => await hostAmong([old, newer]) === newer);
      assert.deepEqual([await ask(newer, "add"), await ask(old, "add")], [[6, null], [7, null]]);
      await newer.close();
      assert.match((await ask(old, "add"))[1].errmsg, /version 2 and the code has version 1/);
      await shows(await open("tabs.html?version=2"), 7);
    },
  );

  test("when the site's data is cleared, the tabs go on from nothing", async (page) => {
    await ask(page, "add", 5);
    await page.evaluate(() =>
      new Promise((resolve) => indexedDB.deleteDatabase("greenroom:test").onsuccess = resolve)
    );
    assert.deepEqual(await ask(page, "add"), [1, null]);
  });

  for (const [feature, name] of [["locks", "Web Locks"], ["indexedDB", "IndexedDB"]]) {
    test(`without ${name} it says so, and runs for that page alone`, async (_, { open }) => {
      const page = await open(`tabs.html?without=${feature}`);
      assert.deepEqual([await ask(page, "add"), await page.evaluate(() => roles)], [[1, null], [
        true,
      ]]);
      assert.match(
        await page.evaluate(() => errors.join()),
        new RegExp(`^${name} cannot be used here`),
      );
    });
  }
});
