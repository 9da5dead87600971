// Two people work on one board, each in a browser of their own. Each test goes on from the last.
import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { expectText } from "../support/browser.ts";
import { eventually } from "../support/eventually.ts";
import {
  addAuthenticator,
  askForApproval,
  card,
  column,
  enter,
  inspect,
  invite,
  kept,
  openSample,
  passFile,
  press,
  sees,
  startBoard,
  titles,
  type,
} from "./stage.ts";

const GUEST = "<i>Guest</i>";

describe("two people on the board", () => {
  let site, owner, guest, fileUrl;
  const thrown = [];
  before(async () => {
    site = await startBoard();
    [owner, guest] = await Promise.all([site.browse(), site.browse()]);
    for (const page of [owner, guest]) page.on("pageerror", (error) => thrown.push(error));
  });
  after(() => site.close());

  const soon = (check) => eventually(check, 20_000);
  const onBoth = (check) => Promise.all([owner, guest].map(check));
  const stored = (page, text) => soon(async () => assert.match(await kept(page), text));
  const statusOf = (page, url) => page.evaluate(async (url) => (await fetch(url)).status, url);
  const shown = (page) =>
    page.locator("article[id]").evaluateAll((rows) => rows.map(({ id }) => Number(id.slice(8))));
  const messagesWith = (page, hasText) => page.locator("article[id]", { hasText });

  it("one signs up and makes it, and a guest joins by invitation", async () => {
    await addAuthenticator(owner);
    await enter(owner, "Owner", "Sign up with a passkey");
    await openSample(owner);
    await guest.goto(await invite(owner, "editor"));
    await enter(guest, GUEST);
    await card(guest, "New pricing page").waitFor();
  });

  it("see each other, and each other's cursor", async () => {
    await owner.getByRole("group", { name: "Here now" }).getByLabel(GUEST).waitFor();
    await guest.getByRole("group", { name: "Here now" }).getByLabel("Owner").waitFor();
    await guest.mouse.move(300, 250);
    await expectText(owner, ".cursor", GUEST);
    assert.equal(await owner.locator(".cursor").evaluate(({ offsetLeft }) => offsetLeft), 300);
  });

  it("move cards by mouse and by keyboard", async () => {
    const above = { targetPosition: { x: 20, y: 5 } };
    await card(guest, "Export a board").dragTo(card(guest, "Move the docs"), above);
    await card(column(owner, "Done"), "Export a board").waitFor();
    await card(owner, "Dark theme").focus();
    await owner.keyboard.press("Shift+ArrowRight");
    await card(column(owner, "Done"), "Dark theme").waitFor();
    await owner.keyboard.press("Shift+ArrowUp");
    const expected = [
      "Sign in with a passkey",
      "Export a board as CSV",
      "Dark theme for the settings",
      "Move the docs to the new domain",
    ];
    await onBoth((page) =>
      soon(async () => assert.deepEqual(await titles(page, "Done"), expected))
    );
  });

  it("scroll back with no gap and no jump, and search all 50,000 messages", async () => {
    const list = guest.getByRole("group", { name: "Messages" });
    for (let round = 0; round < 4; round++) {
      const [first] = await shown(guest);
      await list.evaluate((list) => list.scrollTop = 0);
      await guest.locator(`#message-${first - 1}`).waitFor({ state: "attached" });
      const ids = await shown(guest);
      assert.deepEqual(ids, Array.from({ length: 120 }, (_, at) => ids[0] + at));
      const place = await guest.locator(`#message-${first}`).evaluate((row) =>
        row.offsetTop - row.parentNode.scrollTop
      );
      assert.ok(Math.abs(place) < 12, `It has moved by ${place} px.`);
    }
    await guest.getByLabel("Search messages").fill('"supp" (restore phones');
    await soon(async () => {
      const results = await guest.locator(".result").allTextContents();
      assert.equal(results.length, 50);
      for (const text of results) {
        assert.match(text, /Support.*restore drill looks right on phones/);
      }
    });
    await guest.locator(".result").last().click();
    const found = guest.locator("[aria-current=true]", { hasText: "restore drill looks right" });
    await found.waitFor();
    assert.equal(
      await found.evaluate((row) => Math.round(row.offsetTop - row.parentNode.scrollTop)),
      120,
    );
    const last = (await shown(guest)).at(-1);
    assert.ok(last < 40_000);
    await list.evaluate((list) => list.scrollTop = list.scrollHeight);
    await guest.locator(`#message-${last + 1}`).waitFor({ state: "attached" });
    await type(guest, "Message", "<b>Found it</b>");
    await onBoth((page) => sees(page, "<b>Found it</b>"));
  });

  it("share a file, and see a picture", async () => {
    fileUrl = await passFile(guest, owner, "plan ü.html");
    await owner.getByLabel("Attach").setInputFiles({
      name: "board.png",
      mimeType: "image/png",
      buffer: await owner.screenshot(),
    });
    await guest.waitForFunction(() => document.querySelector("article img")?.naturalWidth === 1280);
    await owner.getByLabel("Attach").evaluate((input) => {
      const picked = new DataTransfer();
      picked.items.add(new File([new Uint8Array(10 * 2 ** 20 + 1)], "large"));
      input.files = picked.files;
      input.dispatchEvent(new Event("change"));
    });
    await owner.getByRole("alert").getByText("large was not sent").waitFor();
  });

  it("get the assistant's answer as it is written, also late, until the server is killed", async () => {
    await askForApproval(guest, "New pricing page", "Every 5 seconds");
    assert.equal(await guest.getByRole("button", { name: "Approve", exact: true }).count(), 0);
    await press(guest, "Close");
    await sees(owner, "The assistant uses a mock model.");
    await guest.getByRole("link", { name: "My boards" }).click();
    await owner.getByLabel("Message", { exact: true }).fill("What is left?");
    await press(owner, "Ask the assistant");
    await owner.locator(".answer", { hasText: "Here is" }).waitFor();
    await guest.getByRole("link", { name: "Spring launch" }).click();
    await guest.locator(".answer", { hasText: "Here is where" }).waitFor();
    await site.restart();
  });

  it("are reminded of the approval that was waiting at that kill, and give it", async () => {
    await onBoth((page) => card(page, "New pricing page").click());
    await onBoth((page) => sees(page, "Reminder 1 sent to the chat"));
    await press(owner, "Approve");
    await onBoth(async (page) => {
      await sees(page.getByRole("dialog"), "Approved");
      await press(page, "Close");
      await card(column(page, "Done"), "Approved").waitFor();
      await sees(page, "“New pricing page” is still waiting for approval.");
      await sees(page, "“New pricing page” is approved.");
    });
  });

  it("get the answer that the kill has cut, whole and once", async () => {
    await onBoth(async (page) => {
      await messagesWith(page, /Here is where[^]*\(4 in all\)\.$/).waitFor();
      await page.locator(".answer").waitFor({ state: "detached" });
      assert.equal(await messagesWith(page, "Here is where").count(), 1);
    });
  });

  it("one works on with the network cut, through a reload, and the changes meet", async () => {
    await guest.evaluate(() => navigator.serviceWorker.ready);
    guest.network.cut();
    await expectText(guest, "#status", "Offline");
    await owner.locator(".present").getByLabel(GUEST).waitFor({ state: "detached" });
    await type(guest, "Add a card to To do", "On the train");
    await card(guest, "On the train").press("Shift+ArrowRight");
    await card(guest, "Empty states").dragTo(column(guest, "Done"));
    await type(guest, "Message", "In a tunnel");
    await card(owner, "Empty states").click();
    await press(owner, "Delete card");
    await type(owner, "Add a card to Doing", "At the desk");

    await stored(guest, /In a tunnel/);
    await guest.reload();
    await expectText(guest, "#status", "Offline, 4 unsaved");
    await card(column(guest, "Doing"), "On the train").waitFor();
    await card(column(guest, "Done"), "Empty states").waitFor();
    await sees(guest, "<b>Found it</b>");
    await sees(guest.locator(".unsent"), "In a tunnel");

    guest.network.mend();
    await expectText(guest, "#status", "Saved");
    await expectText(guest, "#toast", "A change was not saved. Someone has deleted that card.");
    await onBoth((page) =>
      soon(async () => {
        assert.deepEqual((await titles(page, "Doing")).slice(1), ["At the desk", "On the train"]);
        assert.equal(await card(page, "Empty states").count(), 0);
        assert.equal(await messagesWith(page, "In a tunnel").count(), 1);
        assert.equal(await page.locator(".unsent").count(), 0);
      })
    );
  });

  it("both work on with the server killed, and reload", async () => {
    await site.restart(async () => {
      await type(owner, "Add a card to To do", "From the owner");
      await card(guest, "On the train").click();
      await type(guest, "Title", "At the station");
      await onBoth(async (page) => {
        await stored(page, /From the owner|At the station/);
        await page.reload();
        await expectText(page, "#status", "Offline, 1 unsaved");
      });
      await card(guest, "At the station").waitFor();
    });
    await onBoth(async (page) => {
      await expectText(page, "#status", "Saved");
      for (const title of ["From the owner", "At the station"]) await card(page, title).waitFor();
    });
  });

  it("only the site's owner has the inspector", async () => {
    await inspect(owner, "board");
    assert.equal(await statusOf(guest, "/actors/_inspector"), 403);
  });

  it("a viewer only reads, and one who is removed loses the board at once", async () => {
    assert.equal(await statusOf(guest, fileUrl), 200);
    await stored(guest, /Found it/);
    await press(owner, "Members");
    await owner.getByLabel(`Role of ${GUEST}`).selectOption("viewer");
    await guest.getByLabel("Message", { exact: true }).waitFor({ state: "detached" });
    await press(owner, "Remove");
    await sees(guest, "You are not a member of this board.");
    assert.equal(await statusOf(guest, fileUrl), 403);
    await owner.locator(".present").getByLabel(GUEST).waitFor({ state: "detached" });
    await guest.getByRole("link", { name: "Back to my boards" }).click();
    await sees(guest, "You have no boards yet.");
    await soon(async () => assert.doesNotMatch(await kept(guest), /pricing page|Found it/));
  });

  it("the owner deletes it, and no page has thrown", async () => {
    owner.once("dialog", (dialog) => dialog.accept());
    await press(owner, "Delete board");
    await sees(owner, "You have no boards yet.");
    assert.deepEqual(thrown, []);
  });
});
