import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe } from "node:test";
import { parseSnapshot } from "../../mod.ts";
import { expectText } from "../support/browser.ts";
import { scratchFolder } from "../support/scratch.ts";
import { bundleBothSides } from "../support/ssr.ts";
import { serverTests } from "./server_page.ts";

describe("a server, from Chromium", () => {
  const built = scratchFolder("remote-ssr");
  const test = serverTests({ "/built/": built });

  const reach = (page, url) =>
    page.evaluate(async (url) => {
      const { connect } = await import("/greenroom/client.js");
      const socket = new WebSocket(url.replace("http", "ws"));
      const opened = await new Promise((resolve) => socket.onopen = socket.onerror = resolve);
      const init = { method: "POST", headers: { authorization: "Bearer u1" } };
      const remote = connect(url, {
        timeoutMs: opened.type === "open" ? 20_000 : 50,
        onError() {},
      });
      return [
        opened.type,
        await fetch(`${url}/counter/k/ask/add`, init).then(
          (reply) => reply.json(),
          ({ name }) => name,
        ),
        (await remote.ref("counter", "k").ask("add"))[1].errcode,
      ];
    }, url);

  test("a page of a listed origin gets in, though not without a token", async (page, { url }) => {
    assert.deepEqual(await reach(page, url), ["open", { data: 1 }, "UNAUTHENTICATED"]);
  });

  test("a page of another origin does not", async (page, { url }) => {
    assert.deepEqual(await reach(page, url), ["error", "TypeError", "REMOTE_TIMEOUT"]);
  }, "https://app.example");

  test(
    "a page rendered from the HTTP snapshot hydrates and goes live with no flash",
    async (page, { url }) => {
      const { render } = await bundleBothSides("tests", built, {
        client: `
        import { parseSnapshot } from "@greenroom/actors";
        import { hydrateRoot } from "react-dom/client";
        import { app } from "./remote_app.jsx";
        globalThis.renders = [];
        const { dataset, textContent } = document.getElementById("snapshot");
        hydrateRoot(document.getElementById("app"), app(dataset.url, parseSnapshot(textContent)));`,
        server: `
        import { renderToString } from "react-dom/server";
        import { app } from "./remote_app.jsx";
        export const render = (...args) => renderToString(app(...args));`,
      });
      const headers = { authorization: "Bearer u1" };
      const add = () => fetch(`${url}/counter/k/ask/add?input=40`, { method: "POST", headers });
      await add();
      const text = await (await fetch(`${url}/counter/k/snapshot?topic=count`, { headers })).text();
      const html = render(url, parseSnapshot(text));
      assert.equal(html, '<button type="button">41</button>');
      writeFileSync(
        join(built, "index.html"),
        `<!DOCTYPE html><link rel="icon" href="data:,"><div id="app">${html}</div>
      <script id="snapshot" type="application/json" data-url="${url}">${text}</script>
      <script type="module" src="client.js"></script>`,
      );
      await add();
      await page.goto(new URL("/built/", page.url()).href);
      await expectText(page, "button", "42");
      await page.click("button");
      await expectText(page, "button", "43");
      const renders = await page.evaluate(() => renders);
      assert.deepEqual(renders.filter((count, index) => count !== renders[index - 1] || !index), [
        41,
        42,
        43,
      ]);
    },
  );
});
