import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, it } from "node:test";
import { settled } from "../support/async.ts";
import { expectText } from "../support/browser.ts";
import { scratchFolder } from "../support/scratch.ts";
import { browserTests, servePages } from "../support/site.ts";
import { bundleBothSides } from "../support/ssr.ts";

/** The name, the files in ./ui/ssr, and the folder that has that version. */
const FRAMEWORKS = [
  ["React 18", "react", "tests/oldest"],
  ["React 19", "react", "tests"],
  ["Svelte 4", "svelte4", "tests/oldest"],
  ["Svelte 5", "svelte5", "tests"],
  ["Vue 3", "vue", "tests"],
];
const HOSTILE = "</script><script>globalThis.injected = true</script><!--";

function build(files, folder, built) {
  return bundleBothSides(folder, built, {
    client: `import "./${files}_client";`,
    server: `
      export * from "./${files}_server";
      export * from "./app.js";
      export { serializeSnapshot } from "@greenroom/actors";
      export { INTERNALS } from "../../../../dist/core/base/internals.js";`,
  });
}

for (const [name, files, folder] of FRAMEWORKS) {
  describe(`server rendering with ${name}`, () => {
    const built = scratchFolder(`ssr-${name}`);
    const test = browserTests(() => servePages({ "/built/": built }), { warnings: true });
    let server;
    before(async () => server = await build(files, folder, built));

    async function respond(items, prefetched) {
      const { system, basket } = server.createSystem(null);
      for (const item of items) await basket.ask("add", item).then(settled);
      const actors = server.connectOffline();
      const stop = prefetched === true && await server.prefetch(basket);
      const html = await server.render({ system, actors });
      const snapshot = system.snapshot();
      if (stop) stop();
      assert.match(html, /<q>Hi<\/q>/);
      assert.equal(html.includes("<s>loading</s>"), !stop);
      await actors.close();
      assert.match(html, /<i>Lobby<\/i>/);
      assert.equal(actors.dials, 0, "the server opens no socket");
      return { system, html, snapshot };
    }

    /** Loads a rendered page into a browser whose storage holds `stored`. */
    async function visit(page, { items, stored, withSnapshot }) {
      const { html, snapshot: values } = await respond(items, withSnapshot);
      const snapshot = `<script id="snapshot" type="application/json">${
        server.serializeSnapshot(values)
      }</script>`;
      writeFileSync(
        join(built, "index.html"),
        `<!DOCTYPE html><link rel="icon" href="data:,"><div id="app">${html}</div>${
          withSnapshot ? snapshot : ""
        }
        <script type="module" src="client.js"></script>`,
      );
      const text = stored &&
        JSON.stringify({ greenroom: 1, version: 1, topics: { items: stored } });
      if (text) await page.evaluate((text) => localStorage.setItem("basket", text), text);
      await page.goto(`${page.url()}built/`);
      await page.waitForFunction(() => globalThis.renders?.length);
      const shown = stored ?? items;
      await expectText(page, "b", `${shown.length}`);
      await expectText(page, "i", "Lobby");
      await expectText(page, "q", "Hi");
      await expectText(page, "s", shown.at(-1));
      await page.waitForFunction(() => actors.dials === 1);
      assert.deepEqual(await page.locator("li").allTextContents(), shown);
      assert.equal(
        await page.evaluate(() => renders[0]),
        items.length,
        "the first render is the server's",
      );
      assert.equal(await page.evaluate(() => localStorage.getItem("basket")), text ?? null);
      await page.evaluate(() => basket.ask("add", "live"));
      await expectText(page, "b", `${shown.length + 1}`);
    }

    it("interleaved requests share nothing, and leave no subscription", async () => {
      const orders = [["a1", "a2", "a3"], ["b1"], ["c1", "c2"]];
      for (const [index, { system, html }] of (await Promise.all(orders.map(respond))).entries()) {
        assert.deepEqual(html.match(/(?<=>)[abc]\d/g), orders[index]);
        assert.equal(system[server.INTERNALS].find("shop/basket").topics.subscribers, 0);
      }
    });

    test("a page hydrates from a snapshot that holds </script>, and goes live", async (page) => {
      await visit(page, { items: ["fern", HOSTILE], withSnapshot: true });
      assert.equal(await page.evaluate(() => globalThis.injected), undefined);
    });

    test("there is no mismatch when storage holds other state, and that state wins", (page) =>
      visit(page, { items: ["fern"], stored: ["aloe", "fig", "croton"], withSnapshot: true }));

    test("nor is there one without a snapshot, where the server rendered the defaults", (page) =>
      visit(page, { items: [], stored: ["aloe"], withSnapshot: false }));
  });
}

for (const folder of ["tests/oldest", "tests"]) {
  describe(`hydration with the Preact in ${folder}`, () => {
    const built = scratchFolder(`ssr-preact-${folder.length}`);
    const test = browserTests(() => servePages({ "/built/": built }), { warnings: true });

    test("attributes follow stored state that differs from the server's", async (page) => {
      await bundleBothSides(folder, built, { client: 'import "./preact_client.js";', server: "" });
      await page.addScriptTag({ url: "/built/client.js", type: "module" });
      await expectText(page, "p.dark", "dark");
    });
  });
}
