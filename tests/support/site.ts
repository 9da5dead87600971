import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, it } from "node:test";
import { root } from "../../scripts/project.mjs";
import { serveFolders } from "../../scripts/static_server.mjs";
import { launchBrowser, openPage } from "./browser.ts";

/**
 * Starts a server and a browser for the enclosing `describe`. Returns an `it` whose body gets a
 * page in a fresh profile, and which fails if any page that it opened logged an error.
 */
export function browserTests(serve, { path = "", launch, warnings } = {}) {
  let server, browser;
  before(async () => [server, browser] = await Promise.all([serve(), launchBrowser(launch)]));
  after(() => Promise.all([server?.close(), browser?.close()]));
  return (title, body) =>
    it(title, async () => {
      const context = await browser.newContext();
      const pages = [];
      async function open(to = path) {
        const page = await openPage(context, server.url + to, { warnings });
        pages.push(page);
        return page;
      }
      try {
        await body(await open(), { open, context, server });
        assert.deepEqual(pages.flatMap((page) => page.problems), []);
      } finally {
        await context.close();
      }
    });
}

/** Serves tests/browser/pages, with the browser bundles under /greenroom/ and tests/contracts under /contracts/. */
export function servePages(mounts = {}) {
  return serveFolders({
    ...mounts,
    "/contracts/": join(root, "tests/contracts"),
    "/greenroom/": join(root, "dist/browser"),
    "/": join(root, "tests/browser/pages"),
  });
}
