import assert from "node:assert/strict";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { defineActor } from "../../mod.ts";
import { bundleApp } from "../../scripts/bundle_app.mjs";
import { clubClass, holderClass } from "../contracts/holder.js";
import { launchBrowser, openPage } from "../support/browser.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startServer } from "../support/server.ts";
import { servePages } from "../support/site.ts";

/** The name, the driver in ./ui, and the folder that has that version. */
const FRAMEWORKS = [
  ["React 18", "react", "tests/oldest"],
  ["React 19", "react", "tests"],
  ["Preact 10", "preact", "tests/oldest"],
  ["Preact 11", "preact", "tests"],
  ["Svelte 4", "svelte4", "tests/oldest"],
  ["Svelte 5", "svelte5", "tests"],
  ["Vue 3", "vue", "tests"],
  ["Angular 18 with zones", "angular_zones", "tests/oldest"],
  ["Angular 18 without zones", "angular_zoneless", "tests/oldest"],
  ["Angular 22 with zones", "angular_zones", "tests"],
  ["Angular 22 without zones", "angular_zoneless", "tests"],
];

const built = scratchFolder("ui");
const [server, browser] = await Promise.all([servePages({ "/built/": built }), launchBrowser()]);
const actors = await startServer({
  actors: { holder: holderClass(defineActor), club: clubClass(defineActor) },
  authorize: ({ key }) => key !== "secret",
  origins: [new URL(server.url).origin],
});
after(() => Promise.all([server.close(), browser.close(), actors.close()]));

async function load([name, driver, folder], index) {
  const contents = `
    import driver from "./ui/${driver}.js";
    import { contractTests } from "../contracts/ui.js";
    globalThis.tests = contractTests(driver, "${actors.url}");`;
  await bundleApp(folder, {
    stdin: { contents, resolveDir: import.meta.dirname },
    outfile: join(built, `${index}.js`),
  });
  const page = await openPage(browser, server.url, { warnings: true });
  await page.evaluate((url) => import(url).then(() => {}), `/built/${index}.js`);
  return { name, page, titles: await page.evaluate(() => Object.keys(tests)) };
}

for (const { name, page, titles } of await Promise.all(FRAMEWORKS.map(load))) {
  describe(`the UI contract: ${name}`, () => {
    for (const title of titles) {
      it(title, { timeout: 20_000 }, async () => {
        await page.evaluate((title) => tests[title](), title);
        assert.deepEqual(page.problems.splice(0), []);
      });
    }
  });
}
