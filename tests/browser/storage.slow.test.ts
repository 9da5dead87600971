import assert from "node:assert/strict";
import { describe } from "node:test";
import { browserTests, servePages } from "../support/site.ts";

const add = (page) => page.evaluate(() => add());
const closeSilently = (page) => page.evaluate(() => databases.forEach((one) => one.close()));

async function clearSiteData(page) {
  const session = await page.context().newCDPSession(page);
  const { origin } = new URL(page.url());
  await page.evaluate(() => {
    globalThis.whenClosed = Promise.any(
      [...databases].map((one) => new Promise((resolve) => one.addEventListener("close", resolve))),
    );
  });
  await session.send("Storage.clearDataForOrigin", {
    origin,
    storageTypes: "indexeddb",
  });
  // The page may hear of it after the answer, and until then could still read the old data.
  await page.evaluate(() => whenClosed.then(() => {}));
}

/** As Safari does when its storage process has gone: no event, and an `UnknownError` ever after. */
function loseServer(page) {
  return page.evaluate(() => {
    for (const database of databases) {
      database.transaction = () => {
        throw new DOMException(
          "Connection to Indexed Database server lost.",
          "UnknownError",
        );
      };
    }
  });
}

describe("an IndexedDB connection that the browser closes", () => {
  const test = browserTests(servePages, { path: "storage.html" });

  for (const kind of ["tabs", "store"]) {
    for (const [state, idleMs] of [["awake", 600_000], ["asleep", 10]]) {
      const begin = async (page) => {
        await page.evaluate((args) => start(...args), [kind, idleMs]);
        assert.equal(await add(page), 1);
        if (state === "asleep") {
          await page.waitForFunction(() => globalThis.asleep);
        }
      };

      test(`${kind}, ${state}: is opened again with nothing lost`, async (page) => {
        await begin(page);
        await closeSilently(page);
        assert.equal(await add(page), 2);
        await loseServer(page);
        assert.deepEqual([await add(page), await page.evaluate(() => errors)], [
          3,
          [],
        ]);
      });

      test(`${kind}, ${state}: goes on from nothing once the data is cleared`, async (page) => {
        await begin(page);
        await clearSiteData(page);
        // Only tabs send an ask again, which is what spares an actor that is awake this error.
        const told = state === "awake";
        if (told && kind === "store") {
          assert.equal(await add(page), "STORAGE_ERROR");
        }
        assert.deepEqual([await add(page), await add(page)], [1, 2]);
        const errors = await page.evaluate(() => errors);
        assert.deepEqual(
          errors.map((text) => /was cleared/.test(text)),
          told ? [true] : [],
        );
        await page.reload();
        await page.evaluate((args) => start(...args), [kind, idleMs]);
        assert.equal(await add(page), 3);
      });
    }
  }

  test("a transaction that is cut off is made again", async (page) => {
    await page.evaluate(() => start("store"));
    await add(page);
    await page.evaluate(() => {
      const { commit } = IDBTransaction.prototype;
      IDBTransaction.prototype.commit = function () {
        IDBTransaction.prototype.commit = commit;
        this.abort();
      };
    });
    assert.deepEqual([await add(page), await page.evaluate(() => errors)], [
      2,
      [],
    ]);
  });

  for (const first of ["old", "new"]) {
    test(`a cleared database has one writer, with the ${first} host there first`, async (page) => {
      await page.evaluate(() => (globalThis.old = indexedDbStore("test")).claim());
      await clearSiteData(page);
      const committed = await page.evaluate(async (first) => {
        if (first === "old") await old.read("a/1");
        const next = indexedDbStore("test");
        const epoch = await next.claim();
        const changes = [{ actor: "a/1", rows: new Map([["a", "b"]]) }];
        return [
          await old.commit(1, changes),
          await next.commit(epoch, changes),
        ];
      }, first);
      assert.deepEqual(committed, [false, true]);
    });
  }
});

async function expectMemoryOnly(frame, feature) {
  await frame.waitForFunction(() => globalThis.start);
  const outcome = await frame.evaluate(async () => {
    start("tabs");
    const seen = [];
    host.ref("counter", "one").subscribe(
      "count",
      (_, count) => seen.push(count),
    );
    const counts = await Promise.all([add(), add()]);
    const roles = [host.isHost.value, host.status.value];
    await host.close();
    return { counts, last: seen.at(-1), roles, errors: errors.splice(0) };
  });
  assert.deepEqual(outcome, {
    counts: [1, 2],
    last: 2,
    roles: [true, "connected"],
    errors: [
      `${feature} cannot be used here, so the actors of "test" run for this page alone, in memory.`,
    ],
  });
}

async function expectUnpersisted(frame) {
  const [counts, errors] = await frame.evaluate(async () => {
    const [one, other] = [persisted("one"), persisted("other")];
    return [[
      await one.ask("add"),
      await one.ask("add"),
      await other.ask("add"),
    ], errors];
  });
  assert.deepEqual([counts, errors.length], [
    [[1, null], [2, null], [1, null]],
    1,
  ]);
  assert.match(
    errors[0],
    /^Storage cannot be used here, so state stays in memory/,
  );
}

describe("where storage is there but denied", () => {
  const test = browserTests(servePages, { path: "storage.html" });

  test(
    "a sandboxed frame runs in memory, and says so once",
    async (page, { context }) => {
      // Its origin is opaque, so its modules come from another.
      await context.route("**/*.js", async (route) => {
        const response = await route.fetch();
        const headers = {
          ...response.headers(),
          "access-control-allow-origin": "*",
        };
        await route.fulfill({ response, headers });
      });
      await page.setContent(
        '<iframe sandbox="allow-scripts" src="/storage.html"></iframe>',
      );
      await expectMemoryOnly(page.frames()[1], "Web Locks");
      await expectUnpersisted(page.frames()[1]);
    },
  );

  test("so does a page that has locks and may not open a database", async (page) => {
    await page.evaluate(() => {
      IDBFactory.prototype.open = () => {
        throw new DOMException("The operation is insecure.", "SecurityError");
      };
    });
    await expectMemoryOnly(page, "IndexedDB");
  });

  test("a database that fails for another reason is not given up for memory", async (page) => {
    const outcomes = await page.evaluate(async () => {
      IDBFactory.prototype.open = () => {
        throw new DOMException("The disk is full.", "QuotaExceededError");
      };
      start("tabs");
      return await add();
    });
    assert.equal(outcomes, "STORAGE_ERROR");
  });

  for (const feature of ["IndexedDB", "BroadcastChannel"]) {
    test(`a page in which the very access to ${feature} throws runs in memory`, async (page) => {
      await page.evaluate((name) =>
        Object.defineProperty(globalThis, name, {
          get() {
            throw new DOMException(
              "The operation is insecure.",
              "SecurityError",
            );
          },
        }) && null, feature.replace("Ind", "ind"));
      await expectMemoryOnly(page, feature);
    });
  }
});
