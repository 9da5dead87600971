import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe } from "node:test";
import { bundleApp } from "../../scripts/bundle_app.mjs";
import { until } from "../support/async.ts";
import { setColorScheme } from "../support/browser.ts";
import { scratchFolder } from "../support/scratch.ts";
import { browserTests, servePages } from "../support/site.ts";

const button = (page, name) => page.getByRole("button", { name, exact: true });
const styleOf = (locator, name) =>
  locator.evaluate((element, name) => getComputedStyle(element)[name], name);

async function openTab(page, name) {
  await button(page, "Greenroom DevTools").click();
  await page.getByRole("tab", { name }).click();
}

/** Waits until the texts of what the locator finds are these. */
async function expectTexts(locator, expected) {
  await until(async () => `${await locator.allTextContents()}` === `${expected}`, 5_000).catch(
    () => {},
  );
  assert.deepEqual(await locator.allTextContents(), expected);
}

describe("the DevTools panel", () => {
  const test = browserTests(servePages, { path: "devtools.html" });

  test("floats at the bottom right, is resized by its grip, and remembers", async (page) => {
    await openTab(page, "Stats");
    const panel = page.getByRole("region", { name: "DevTools panel" });
    const before = await panel.boundingBox();
    assert.equal(before.x + before.width, page.viewportSize().width - 16);
    await page.mouse.move(before.x + 7, before.y + 7);
    await page.mouse.down();
    await page.mouse.move(before.x + 107, before.y - 43);
    await page.mouse.up();
    await page.reload();
    assert.deepEqual(await panel.boundingBox(), {
      x: before.x + 100,
      y: before.y - 50,
      width: before.width - 100,
      height: before.height + 50,
    });
    assert.equal(await page.getByRole("tab", { selected: true }).textContent(), "Stats");
    await button(page, "Greenroom DevTools").click();
    assert.deepEqual([await panel.count(), await button(page, "Greenroom DevTools").isVisible()], [
      0,
      true,
    ]);
    await page.evaluate(() => unmount());
    assert.equal(await page.locator("greenroom-devtools").count(), 0);
  });

  test("opens with stored preferences of format 1, and with broken ones", async (page) => {
    for (
      const [text, open] of [
        ['{"greenroom":1,"open":true,"tab":"Graph","width":500,"height":300,"theme":"dark"}', 1],
        ["{", 0],
        ["null", 0],
      ]
    ) {
      await page.evaluate((text) => localStorage.setItem("greenroom:devtools", text), text);
      await page.reload();
      await button(page, "Greenroom DevTools").waitFor();
      assert.equal(await page.locator(".dark .graph").count(), open);
    }
  });

  test("works from the keyboard, in both themes, and neither takes nor leaks styles", async (page) => {
    for (const key of ["Tab", "Enter", "Tab", "ArrowUp", "Tab", "ArrowLeft"]) {
      await page.keyboard.press(key);
    }
    const [panel, tab] = [page.locator(".panel"), page.getByRole("tab", { selected: true })];
    await expectTexts(tab, ["Graph"]);
    assert.equal((await panel.boundingBox()).height, 500);
    const styles = await Promise.all(
      ["letterSpacing", "textTransform", "fontSize", "borderTopWidth"].map((name) =>
        styleOf(tab, name)
      ),
    );
    assert.deepEqual([styles, await styleOf(page.locator("body > p"), "padding")], [[
      "normal",
      "none",
      "12.5px",
      "0px",
    ], "0px"]);
    const light = await styleOf(panel, "backgroundColor");
    await setColorScheme(page, "dark");
    await button(page, "Light theme").waitFor();
    const dark = await styleOf(panel, "backgroundColor");
    await setColorScheme(page, "light");
    await button(page, "Dark theme").press("Enter");
    assert.deepEqual([light === dark, await styleOf(panel, "backgroundColor")], [false, dark]);
    await page.keyboard.press("Escape");
    await panel.waitFor({ state: "detached" });
  });

  test("Actors: state, health, restarts, values with their diff, and sending an ask", async (page) => {
    await page.evaluate(async () => {
      await b.ask("crash");
      await b.ask("echo");
      b.ask("wait", 600_000);
      await c.ask("nope");
    });
    await openTab(page, "Actors");
    await expectTexts(page.locator(".actor"), [
      "✓app/arunning",
      "✓app/b1 waiting↻ 1running",
      "✕app/crunning",
    ]);
    await page.getByRole("button", { name: "failing app/c" }).click();
    await page.getByLabel("Ask", { exact: true }).fill("add");
    await page.getByLabel("Payload").fill("five");
    await button(page, "Send").click();
    assert.match(await page.getByRole("status").textContent(), /must be JSON/);
    await page.getByLabel("Payload").fill("5");
    await button(page, "Send").click();
    await expectTexts(page.getByRole("status"), ["result: 5"]);
    await expectTexts(page.locator(".diff li"), ["~ [0].count: 0 → 5"]);
    for (const index of [0, 1]) await page.locator(".topic-value summary").nth(index).click();
    await expectTexts(page.locator(".topic-value .leaf"), ["count: 5"]);
  });

  test("Log: links, slow asks, details, search, filters, pause, export and clear", async (page) => {
    await page.evaluate(async function signIn() {
      devtools.clear();
      await a.ask("echo", { user: "needle", password: "s3cret" });
      await b.ask("wait", 200);
    });
    await openTab(page, "Log");
    const kinds = page.locator(".event > .chip");
    await expectTexts(kinds, ["askreply", "ask", "askreply", "ask"]);
    await expectTexts(page.locator(".slow b"), ["wait", "wait"]);
    await page.locator(".event").last().click();
    await expectTexts(page.locator(".linked b"), ["echo", "echo"]);
    for (
      const [name, text] of [["Payload", /"needle"/], ["Result", /password: \[redacted\]/], [
        "Call site",
        /signIn/,
      ]]
    ) {
      assert.match(await page.getByRole("region", { name }).textContent(), text);
    }

    const [download] = await Promise.all([
      page.waitForEvent("download"),
      button(page, "Export").click(),
    ]);
    const exported = JSON.parse(readFileSync(await download.path(), "utf8"));
    assert.deepEqual([exported.length, exported[1].result], [4, {
      user: "needle",
      password: "[redacted]",
    }]);

    await page.getByLabel("Search").fill("NEEDLE");
    await expectTexts(page.locator(".event b"), ["echo", "echo"]);
    await page.getByLabel("Search").fill("");
    await page.getByLabel("Actor", { exact: true }).selectOption("app/b");
    await page.getByLabel("Event type").selectOption("ask");
    await expectTexts(page.locator(".event b"), ["wait"]);

    await button(page, "Pause").click();
    await page.evaluate(() => b.ask("echo"));
    await page.getByLabel("Event type").selectOption("askreply");
    await expectTexts(page.locator(".event b"), ["wait"]);
    await button(page, "Resume").click();
    await expectTexts(page.locator(".event b"), ["echo", "wait"]);
    await button(page, "Clear").click();
    await expectTexts(kinds, []);
  });

  test("Stats: all asks, not only those in the log, sortable", async (page) => {
    await page.evaluate(async () => {
      for (let count = 0; count < 1_200; count++) await a.ask("echo");
      await b.ask("nope");
      await Promise.all([c.ask("wait", 100), c.ask("wait", 100)]);
    });
    await openTab(page, "Stats");
    const column = (index) => page.locator(`td:nth-child(${index})`);
    await expectTexts(column(3), ["1,200", "2", "1"]);
    await expectTexts(column(5), ["100%", "100%", "0%"]);
    await button(page, "Errors").click();
    assert.equal(await column(2).first().textContent(), "nope");
    for (const expected of [["echo", "nope", "wait"], ["wait", "nope", "echo"]]) {
      await button(page, "Ask").click();
      await expectTexts(column(2), expected);
    }
  });

  test("Timeline: a lane per actor, bars in proportion, details on hover", async (page) => {
    const [short, long] = await page.evaluate(async () => {
      devtools.clear();
      await a.ask("wait", 100);
      await b.ask("wait", 300);
      return devtools.getLog().flatMap(({ durationMs }) => durationMs ?? []);
    });
    await openTab(page, "Timeline");
    const bar = (lane) => page.getByRole("group", { name: lane }).getByRole("button");
    const [first, second] = [await bar("app/a").boundingBox(), await bar("app/b").boundingBox()];
    assert.ok(Math.abs(second.width / first.width / (long / short) - 1) < 0.05);
    assert.ok(second.x >= first.x + first.width - 1 && second.y > first.y);
    assert.match(await page.locator(".axis time").first().textContent(), /^\d\d:\d\d:\d\d/);
    await bar("app/b").hover();
    await page.getByRole("status").filter({
      hasText: new RegExp(`app/bwait.* ${long.toFixed(0)} ms`),
    }).waitFor();
  });

  test("Timeline: no time on the axis is cut by its edge", async (page) => {
    await page.evaluate(async () => {
      devtools.clear();
      await a.ask("echo");
      // Ten seconds from one round time to another, so that a tick falls at each end.
      Object.assign(devtools.getLog().at(-1), { timestamp: 1e12, durationMs: 10_000 });
    });
    await openTab(page, "Timeline");
    const whole = await page.locator(".axis time").evaluateAll((labels) =>
      labels.map((label) => {
        const [own, track] = [label, label.parentNode].map((node) => node.getBoundingClientRect());
        return own.left >= track.left && own.right <= track.right;
      })
    );
    assert.deepEqual(whole, [true, true, true, true]);
  });

  test("Graph: edges with counts, from outside and between actors; a click highlights", async (page) => {
    await page.evaluate(() =>
      Promise.all([a.ask("relay", "b"), a.ask("relay", "b"), c.ask("echo")])
    );
    await openTab(page, "Graph");
    const edges = (selector) =>
      page.locator(selector).evaluateAll((all) => all.map((edge) => edge.ariaLabel).sort());
    assert.deepEqual(await edges(".edge"), [
      "Outside or unknown → app/a: 2",
      "Outside or unknown → app/c: 1",
      "app/a → app/b: 2",
    ]);
    assert.deepEqual((await page.locator(".calls").allTextContents()).sort(), ["1", "2", "2"]);
    await button(page, "app/a, local, healthy").click();
    assert.deepEqual(await edges(".edge.lit"), [
      "Outside or unknown → app/a: 2",
      "app/a → app/b: 2",
    ]);
  });

  test("markup in names and payloads is text in every tab, and DOM nodes are described", async (page) => {
    const markup = '<img src=x onerror="globalThis.injected=1">';
    await page.evaluate(async (markup) => {
      await system.registerChild("app", markup, new Sample()).ask(markup, {
        [markup]: markup,
        node: document.body,
        window,
      });
    }, markup);
    await button(page, "Greenroom DevTools").click();
    for (const name of ["Actors", "Stats", "Timeline", "Graph", "Log"]) {
      await page.getByRole("tab", { name }).click();
      assert.ok((await page.getByRole("tabpanel", { name }).textContent()).includes(markup), name);
    }
    await page.locator(".event").first().click();
    assert.match(
      await page.getByRole("region", { name: "Payload" }).textContent(),
      /node: \[<body>\]window: \[Window\]/,
    );
    assert.deepEqual([
      await page.locator("img").count(),
      await page.evaluate(() => globalThis.injected),
    ], [0, undefined]);
  });

  test("under a flood of events it redraws by the clock, and draws a bounded number of rows", async (page) => {
    await openTab(page, "Log");
    const { redraws, elapsed } = await page.evaluate(async () => {
      Object.assign(devtools, { captureCallSites: false, maxLogSize: 5_000 });
      let redraws = 0;
      new MutationObserver(() => redraws++).observe(
        document.querySelector("greenroom-devtools").shadowRoot,
        { subtree: true, childList: true },
      );
      const start = performance.now();
      for (let burst = 0; burst < 100; burst++) {
        for (let count = 0; count < 34; count++) a.ask("add", 1);
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
      return { redraws, elapsed: performance.now() - start };
    });
    assert.ok(redraws >= 1 && redraws <= elapsed / 200 + 2, `${redraws} redraws in ${elapsed} ms`);
    await until(async () => await page.locator(".event").count() === 200);
  });
});

describe("ActorDevToolsPanel", () => {
  const built = scratchFolder("devtools-react");
  const test = browserTests(() => servePages({ "/built/": built }), { warnings: true });
  const contents = `
    import { createElement, StrictMode } from "react";
    import { flushSync } from "react-dom";
    import { createRoot } from "react-dom/client";
    import { ActorDevTools } from "@greenroom/actors/devtools";
    import { ActorDevToolsPanel } from "@greenroom/actors/devtools/react";
    const root = createRoot(document.createElement("div"));
    export async function panelsWith(recorder) {
      const panel = createElement(ActorDevToolsPanel, { devtools: recorder ? new ActorDevTools() : undefined });
      flushSync(() => root.render(createElement(StrictMode, null, panel)));
      await new Promise((resolve) => setTimeout(resolve));
      return document.querySelectorAll("greenroom-devtools").length;
    }`;

  for (
    const [build, minify, expected] of [["development", false, [0, 1, 1, 0]], ["production", true, [
      0,
      0,
      0,
      0,
    ]]]
  ) {
    test(`in a ${build} build`, async (page) => {
      await bundleApp("tests", {
        stdin: { contents, resolveDir: import.meta.dirname },
        outfile: join(built, `${build}.js`),
        minify,
      });
      const counts = await page.evaluate(async (url) => {
        const { panelsWith } = await import(url);
        return [
          await panelsWith(false),
          await panelsWith(true),
          await panelsWith(true),
          await panelsWith(false),
        ];
      }, `/built/${build}.js`);
      assert.deepEqual(counts, expected);
    });
  }
});
