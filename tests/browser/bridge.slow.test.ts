import assert from "node:assert/strict";
import { describe } from "node:test";
import { until } from "../support/async.ts";
import { crashPage, pausePage, throughPageCache, WITH_PAGE_CACHE } from "../support/browser.ts";
import { browserTests, servePages } from "../support/site.ts";
import { ask, shows } from "./counter_page.ts";

/** Runs in the host's page. Its own display is one subscriber. */
function remoteSubscriptions() {
  const directory = system[Object.getOwnPropertySymbols(system)[0]];
  return directory.find("app/a").topics.subscribers - 1;
}

/** Runs in the page. */
async function echoFile() {
  const file = new File(["green"], "fern.txt", { type: "text/plain", lastModified: 5 });
  const [[copy, samples]] = await ref.ask("echo", [file, new Float32Array(1e7).fill(0.5)]);
  return [copy.name, copy.type, copy.lastModified, await copy.text(), samples.at(9_999_999)];
}
const ECHOED = ["fern.txt", "text/plain", 5, "green", 0.5];

describe("the bridge between tabs", () => {
  const test = browserTests(servePages, { path: "bridge.html", launch: WITH_PAGE_CACHE });

  test("carries a file and a large buffer, there and back", async (client, { open }) => {
    await open("bridge.html?host=0");
    assert.deepEqual(await client.evaluate(echoFile), ECHOED);
  });

  test(
    "clients that open first wait for the host, and each gets its own replies",
    async (first, { open }) => {
      const clients = [first, await open(), await open()];
      const replies = clients.map((page, index) => ask(page, "echo", [index, new Date(5), 7n]));
      const host = await open("bridge.html?host=10");
      assert.deepEqual(
        await Promise.all(replies),
        clients.map((_, index) => [[index, new Date(5), 7n], null]),
      );
      await Promise.all(clients.map((page) => ask(page, "add", 1)));
      for (const page of [host, ...clients]) await shows(page, 13);
    },
  );

  test(
    "when the host reloads or crashes, waiting asks are settled and values come back",
    async (client, { open }) => {
      const host = await open("bridge.html?host=10");
      for (
        const [end, count] of [[() => host.reload(), 10], [
          () => crashPage(host).then(() => open("bridge.html?host=20")),
          20,
        ]]
      ) {
        const waiting = ask(client, "never");
        await ask(client, "add", 1);
        await shows(client, 11);
        await end();
        assert.equal((await waiting)[1].errcode, "DISCONNECTED");
        await shows(client, count);
      }
    },
  );

  test("with two hosting tabs an ask runs once", async (client, { open }) => {
    const hosts = [await open("bridge.html?host=0"), await open("bridge.html?host=0")];
    await ask(client, "add", 1);
    const counts = await Promise.all(hosts.map(async (host) => (await ask(host, "add", 0))[0]));
    assert.deepEqual(counts.sort(), [0, 1]);
  });

  test("a tab that crashes has its subscriptions dropped", async (client, { open }) => {
    const host = await open("bridge.html?host=0&heartbeatMs=50");
    await shows(client, 0);
    await crashPage(client);
    await until(async () => await host.evaluate(remoteSubscriptions) === 0);
  });

  test("a tab that was stopped for long regains its subscriptions", async (client, { open }) => {
    const host = await open("bridge.html?host=0&heartbeatMs=50");
    await shows(client, 0);
    const resume = await pausePage(client);
    await until(async () => await host.evaluate(remoteSubscriptions) === 0);
    await ask(host, "add", 5);
    await resume();
    await shows(client, 5);
  });

  test("a page restored from the back/forward cache catches up", async (client, { open }) => {
    const host = await open("bridge.html?host=0");
    await shows(client, 0);
    const evaluate = await throughPageCache(client, () => ask(host, "add", 5));
    await until(async () => await evaluate("ref.peek('count')") === 5);
  });
});

/** Runs in the page. */
async function startWorker(url) {
  const { ActorSystem } = await import("/greenroom/index.js");
  const { ActorWorker } = await import("/greenroom/bridge/worker.js");
  const factory = () => new ActorWorker(() => new Worker(url, { type: "module" }));
  globalThis.ref = new ActorSystem({ onError() {} }).registerChild("app", "a", factory(), {
    factory,
    maxRestarts: 1,
  });
}

describe("a worker in a page", () => {
  const test = browserTests(servePages);

  for (const death of ["uncaught", "exit"]) {
    test(`is restarted after its death by "${death}"`, async (page) => {
      await page.evaluate(startWorker, "/counter_worker.js");
      assert.deepEqual(await ask(page, "add", 5), [5, null]);
      assert.equal((await ask(page, death))[1].errcode, "DISCONNECTED");
      assert.deepEqual(await ask(page, "add", 1), [1, null]);
      assert.deepEqual(await page.evaluate(() => ref.waitFor("count")), [1, null]);
    });
  }

  test("takes a file and a large buffer, and gives them back", async (page) => {
    await page.evaluate(startWorker, "/counter_worker.js");
    assert.deepEqual(await page.evaluate(echoFile), ECHOED);
  });

  test("that fails to load fails its asks", async (page) => {
    await page.evaluate(startWorker, "/missing.js");
    const [, { errcode, errmsg }] = await ask(page, "add", 1);
    assert.deepEqual([errcode, errmsg], [
      "ACTOR_FAILED",
      '"app/a" crashed: The worker failed to load.',
    ]);
    // The browser reports the missing file too: Chromium by its status, and Firefox by its name.
    page.problems = page.problems.filter((problem) => !/404|Loading Worker.*missing/.test(problem));
  });
});
