import { startServerProcess } from "../support/server_process.ts";
import { browserTests, servePages } from "../support/site.ts";
import { withFile } from "../support/temporary.ts";

/** Returns an `it` whose body gets a page, and a server that lets in `origin` or else the page's. */
export function serverTests(mounts) {
  const inBrowser = browserTests(() => servePages(mounts), { warnings: true });
  return (title, body, origin) =>
    inBrowser(title, (page) =>
      withFile(async (path) => {
        const server = await startServerProcess(path, origin ?? new URL(page.url()).origin);
        try {
          await body(page, server);
        } finally {
          await page.close();
          await server.close();
          // Chromium logs each connection that fails.
          page.problems = page.problems.filter((text) =>
            !/WebSocket connection|CORS|net::/.test(text)
          );
        }
      })());
}
