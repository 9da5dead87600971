import assert from "node:assert/strict";
import { describe } from "node:test";
import { until } from "../support/async.ts";
import { browserTests, servePages } from "../support/site.ts";

/** Starts a client whose socket never opens. `connections` are the database's from then on. */
const startOffline = (page) =>
  page.evaluate(async () => {
    const { connect } = await import("/greenroom/client.js");
    const { defineActor } = await import("/greenroom/index.js");
    const { localFirst } = await import("/greenroom/local-first.js");
    const [connections, errors] = [[], []];
    const open = indexedDB.open.bind(indexedDB);
    indexedDB.open = (...args) => {
      const request = open(...args);
      request.addEventListener(
        "success",
        () => connections.push(request.result),
      );
      return request;
    };
    class Silent extends EventTarget {
      readyState = 0;
      close() {}
    }
    const local = localFirst({
      name: "boards",
      callerId: "ann",
      actors: { board: defineActor({ asks: { add() {} } }) },
      predict: { board: ["add"] },
    });
    const onError = (error) => errors.push(error.errcode);
    const board = connect("/actors", { local, onError, WebSocket: Silent }).ref(
      "board",
      "b",
    );
    Object.assign(globalThis, { local, board, connections, errors });
  });

const stored = async (page) => JSON.stringify(await page.evaluate(() => inDatabase()));
const errorsIn = (page) => page.evaluate(() => errors);

describe("the local-first database", () => {
  const test = browserTests(servePages, { path: "local_first.html" });

  test("stores asks after the browser has dropped its connection with no event", async (page) => {
    await startOffline(page);
    await page.evaluate(() => void board.ask("add", "before"));
    await until(async () => (await stored(page)).includes("before"));
    await page.evaluate(() => {
      connections[0].close();
      board.ask("add", "after");
    });
    await until(async () =>
      (await stored(page)).includes("after") || (await errorsIn(page)).length
    );
    assert.deepEqual(await errorsIn(page), []);
  });

  test("is cleared although it could not be opened at first", async (page) => {
    await page.waitForFunction(() => globalThis.inDatabase);
    await page.evaluate(() => inDatabase(undefined, 2));
    await startOffline(page);
    await page.waitForFunction(() => errors.length);
    assert.deepEqual(await errorsIn(page), ["STORAGE_ERROR"]);
    await page.evaluate(async () => {
      indexedDB.deleteDatabase("greenroom-local:boards");
      await inDatabase((store) => store.put("secret", "values:"));
    });
    await page.evaluate(() => local.clear());
    assert.equal(await stored(page), "{}");
  });
});
