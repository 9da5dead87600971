import assert from "node:assert/strict";
import { describe } from "node:test";
import { browserTests, servePages } from "../support/site.ts";
import { hostAmong } from "../support/tabs.ts";

describe("live asks in tabs", () => {
  const test = browserTests(servePages, { path: "live.html" });

  test("a tab that is not the host passes the contracts", async (first, { open }) => {
    await hostAmong([first]);
    await (await open()).evaluate(async () => {
      const as = (id) => ({
        ref: (type, key) => tabs.ref(type, key, { caller: { id, type: "client" } }),
      });
      for (const [key, test] of Object.entries(contracts[0])) await test(tabs.ref("room", key));
      for (const [key, test] of Object.entries(contracts[1])) await test(as, key);
    });
  });

  test("an observer goes on under the next host", async (first, { open }) => {
    await hostAmong([first]);
    const second = await open();
    await second.evaluate(() => {
      globalThis.seen = [];
      observe(tabs.ref("room", "k"), "latest", 2, ([lines]) => seen.push(lines));
    });
    await second.waitForFunction(() => seen.length);
    const say = (text) =>
      second.evaluate((text) => tabs.ref("room", "k").ask("say", text).then(() => [...seen]), text);
    await say("a");
    await first.close();
    assert.deepEqual(await say("b"), [[], ["a"], ["b", "a"]]);
  });

  test("the DevTools panel shows their results", async (page) => {
    await page.evaluate(async () => {
      const { ActorDevTools } = await import("/greenroom/devtools.js");
      const { mountDevTools } = await import("/greenroom/devtools/panel.js");
      mountDevTools(tabs.devtools = new ActorDevTools());
      const room = tabs.ref("room", "lobby");
      room.subscribe("a", () => {});
      observe(room, "latest", 2, () => {});
      observe(room, "sum", { times: 2, token: "fern" }, () => {});
      for (const text of ["Hello", "Hi"]) await room.ask("say", text);
    });
    await page.getByRole("button", { name: "Greenroom DevTools", exact: true }).click();
    await page.getByRole("tab", { name: "Actors" }).click();
    await page.getByText("Live asks").waitFor();
    const text = await page.locator(".details").textContent();
    assert.match(text, /Live asks.*latest\(2\): \{data: \["Hi", "Hello"/);
    assert.match(text, /Live asks.*sum\(\{"times":2/);
    assert.doesNotMatch(text, /fern/);
  });
});
