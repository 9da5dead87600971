import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, describe, it } from "node:test";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { hostBehind } from "../../core/durable/in_process.ts";
import { memoryStore } from "../../core/durable/mod.ts";
import { until } from "../support/async.ts";
import { launchBrowser, openPage } from "../support/browser.ts";
import { clientsOf, openToAll } from "../support/clients.ts";
import { INSPECTED, INSPECTING } from "../support/inspected_actors.ts";
import { listen } from "../support/server.ts";

const MARKUP = '<img src=x onerror="document.title=1"></script>';

const store = memoryStore();
const server = createActorServer(
  openToAll({ actors: INSPECTED, store, ...INSPECTING }).options,
);
// As behind a proxy that cuts the front off the path.
const served = await listen({
  ...server,
  fetch: (request, upgrader) =>
    server.fetch(
      upgrader ? request : new Request(request.url.replace("/front", ""), request),
      upgrader,
    ),
});
const site = clientsOf(served.url, served.close);
const HOME = `${served.url}/front/_inspector`;
const browser = await launchBrowser();
after(() => Promise.all([browser.close(), site.close()]));

const page = await openPage(await browser.newContext({ colorScheme: "dark" }), HOME);
const press = (name, within = page) =>
  within.getByRole("button", { name, exact: true }).first().click();
const confirm = (name) => press(name, page.getByRole("dialog"));
const open = (name) => page.getByRole("tab", { name }).click();
const sees = (text) => page.getByText(text).first().waitFor();
const visit = (type, key, view = "") =>
  page.goto(`${HOME}/#${new URLSearchParams({ tab: "Actors", type, key, view })}`).then(() =>
    page.getByRole("heading", { name: `${type}/${key}` }).waitFor()
  );
const listed = () => page.locator(".actor .name").allTextContents();
const lists = (names) => until(async () => `${await listed()}` === `${names}`);

// One page, in this order.
describe("the inspector's page", () => {
  const test = (title, body) =>
    it(title, async () => {
      await body();
      assert.deepEqual(
        page.problems.splice(0).filter((text) => !/status of 40[139]/.test(text)),
        [],
      );
    });

  test("lets in an operator's token, and no other", async () => {
    for (const token of ["ann", "ops-1"]) {
      await page.getByLabel("Token").fill(token);
      await press("Sign in");
      await sees(token === "ann" ? "may not use the inspector" : "No actors are stored yet.");
    }
    assert.equal(await page.evaluate(() => document.cookie), "");
  });

  test("follows the system's theme, or the operator's", async () => {
    const back = () =>
      page.evaluate(() => getComputedStyle(document.querySelector(".root")).backgroundColor);
    const dark = await back();
    await press("Light theme");
    await page.getByRole("button", { name: "Dark theme" }).waitFor();
    assert.deepEqual([dark, await back()], ["rgb(21, 26, 30)", "rgb(255, 255, 255)"]);
  });

  test("pages through types, and searches by the start of a key", async () => {
    const keys = Array.from({ length: 50 }, (_, number) => `k${100 + number}`);
    await Promise.all(
      [...keys, ["k14", "b"]].map((key) => server.ref("parcel", key).ask("write", "")),
    );
    await server.ref("desk", "..").ask("add");
    await page.reload();
    await lists(["desk/..", ...keys.slice(0, 49).map((key) => `parcel/${key}`)]);
    await press("Next");
    await lists(["parcel/k149", 'parcel/["k14","b"]']);
    await page.getByRole("searchbox").fill("k14");
    await lists([...keys.slice(40).map((key) => `parcel/${key}`), 'parcel/["k14","b"]']);
    await page.getByRole("searchbox").fill("desk/.");
    await page.getByRole("link", { name: "desk/.." }).click();
    await sees("count: 1");
  });

  test("shows state as it changes, edits it, and keeps users' text as text", async () => {
    const parcel = server.ref("parcel", MARKUP);
    await parcel.ask("write", "one");
    await visit("parcel", MARKUP, "State");
    await press("Edit text");
    await page.getByLabel("Value as JSON").fill('"mine"');
    await parcel.ask("write", MARKUP);
    await confirm("Replace");
    await confirm("Load the new value");
    await until(async () => (await page.getByLabel("Value as JSON").inputValue()).includes("<img"));
    await sees(`~ "one" → ${JSON.stringify(MARKUP)}`);
    await page.getByLabel("Value as JSON").fill("mine");
    await confirm("Replace");
    await sees("must be JSON");
    await page.getByLabel("Value as JSON").fill('"mine"');
    await confirm("Replace");
    await sees("is saved");
    assert.deepEqual(await parcel.waitFor("text"), ["mine", null]);
    assert.equal(await page.locator("img").count(), 0);
  });

  test("leads from a problem to its messages, and asks before it destroys", async () => {
    const desk = server.ref("desk", "front");
    await desk.ask("shut");
    for (const ms of [0, 0, 3_600_000]) await desk.ask("plan", [ms, "file", 1]);
    await until(async () => (await desk.failedMessages())[0].length === 2);
    await open("Problems");
    await page.getByRole("link", { name: /desk\/front 2 set aside/ }).click();
    await press("Discard…");
    await page.keyboard.press("Escape");
    await press("Discard…");
    assert.equal((await desk.failedMessages())[0].length, 2);
    await confirm("Discard");
    await page.getByRole("link", { name: /desk\/front set aside/ }).waitFor();
    await press("Resend");
    await sees("is queued again");
    await press("Cancel…");
    await confirm("Cancel it");
    await sees("is cancelled");
    await press("Erase…");
    await confirm("Erase");
    await sees("Nothing is failing or stuck.");
    const [actions] = await server.ref("witness", "a").ask("actions", "front");
    assert.deepEqual(
      actions.map(({ caller, action }) => `${caller.id} ${action}`),
      ["discard", "resend", "cancelSchedule", "erase"].map((action) => `ops-1 ${action}`),
    );
  });

  test("pages through data, sends an ask, and closes a connection", async () => {
    const desk = site.connect("ann").ref("desk", "back");
    const ended = desk.waitFor("count", () => false);
    await desk.ask("note", Array.from({ length: 30 }, (_, number) => `line ${number}`));
    await visit("desk", "back", "Data");
    await press("Next", page.getByRole("tabpanel"));
    await sees("line 29");
    await desk.ask("private");
    await open("Asks");
    await page.getByLabel("Ask", { exact: true }).fill("add");
    await page.getByLabel("Payload").fill("41");
    await press("Send");
    await sees("result: 41");
    await page.getByRole("row", { name: /private ann denied/ }).waitFor();
    await open("Connections");
    await press("Close…");
    await confirm("Close it");
    assert.equal((await ended)[1].errcode, "DISCONNECTED");
    await server.ref("books", "a").ask("enter", "rent");
    await visit("books", "a", "Data");
    await page.getByRole("cell", { name: '"rent"' }).waitFor();
    await page.getByRole("cell", { name: "<2 bytes: 01 ff>" }).waitFor();
  });

  test("draws a workflow's steps, and retries and cancels it", async () => {
    const errand = server.ref("errand", "page");
    await errand.ask("start", { failsOnce: true });
    await visit("errand", "page", "Workflow");
    await page.locator(".step-details", { hasText: "The post office is closed." }).waitFor();
    await press("Retry");
    await page.getByRole("button", { name: /pickup.*waiting/ }).waitFor();
    await press("Cancel…");
    await confirm("Cancel the run");
    assert.deepEqual(await errand.waitFor("status", (status) => status === "cancelled"), [
      "cancelled",
      null,
    ]);
  });

  test("finds what the index has missed, and gets back a state from before a migration", async () => {
    const rows = new Map(
      Object.entries({
        meta: { greenroom: 1, version: 1, input: null },
        'topic:"text"': "new",
        migrated: { version: 0, topics: { text: "old" } },
        "message:1": {
          ask: "write",
          payload: null,
          attempts: 5,
          error: { errcode: "LOST", errmsg: "Long ago" },
        },
      }).map(([key, row]) => [key, JSON.stringify(row)]),
    );
    await store.commit(await hostBehind(server).committer.claim(), [{ actor: "parcel/old", rows }]);
    await open("Problems");
    await press("Check all");
    await page.getByRole("link", { name: /parcel\/old set aside/ }).click();
    await open("State");
    await press("Show");
    await sees('text: "old"');
    await press("Hide");
    await press("Restore…");
    await confirm("Restore");
    await page.locator(".entry .leaf", { hasText: 'text: "old"' }).waitFor();
  });

  test("downloads an export, and imports it", async () => {
    await open("Transfer");
    await page.getByLabel("Type").selectOption("books");
    const [download] = await Promise.all([page.waitForEvent("download"), press("Download")]);
    await server.ref("books", "a").destroy();
    const file = {
      name: download.suggestedFilename(),
      mimeType: "text/plain",
      buffer: readFileSync(await download.path()),
    };
    await page.getByLabel("File").setInputFiles(file);
    await press("Import…");
    await confirm("Import");
    await sees("1 actor imported, 0 skipped.");
  });

  it("cannot be framed or made to act by a page on another port, which the browser sends its cookie from", async () => {
    const html =
      `<iframe src="${HOME}/"></iframe><form method="post" action="${HOME}/api/actors/desk/forged/ask/add"><button>Go</button></form>`;
    const other = await listen({
      ...server,
      close() {},
      fetch: () => new Response(html, { headers: { "content-type": "text/html" } }),
    });
    try {
      const stranger = await openPage(page.context(), other.url);
      assert.equal(await stranger.frames()[1].locator(".root").count(), 0);
      await press("Go", stranger);
      await stranger.getByText("Only the inspector's own page").waitFor();
      assert.deepEqual(await server.ref("desk", "forged").exists(), [false, null]);
      await stranger.close();
    } finally {
      await other.close();
    }
  });

  test("signs out", async () => {
    await press("Sign out");
    await page.getByLabel("Token").waitFor();
    assert.deepEqual(await page.context().cookies(), []);
  });
});
