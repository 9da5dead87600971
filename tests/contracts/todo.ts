import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { connect } from "../../bridge/client/connect.ts";
import { root } from "../../scripts/project.mjs";
import { codeOf } from "../support/actors.ts";
import { expectText, launchBrowser, openPage } from "../support/browser.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";

/** The to-do example in Chromium, started by that file of examples/todo. */
export function todoContract(entry) {
  describe(`the to-do example from ${entry}`, () => {
    let browser;
    before(async () => browser = await launchBrowser());
    after(() => browser.close());

    const test = (title, body) =>
      it(
        title,
        withFile(async (TODO_DATA) => {
          const server = await startKillable([join(root, "examples/todo", entry)], { TODO_DATA });
          const context = await browser.newContext();
          const token = () =>
            fetch(`${server.url}/token?name=script`).then((reply) => reply.text());
          const remote = connect(`${server.url}/actors`, { token, onError() {} });
          async function signIn(name) {
            const page = await openPage(context, server.url);
            await page.getByLabel("Your name").fill(name);
            await page.keyboard.press("Enter");
            await expectText(page, "#status", "connected");
            return page;
          }
          try {
            await body({ signIn, server, list: remote.ref("list", "shared") });
          } finally {
            await Promise.all([remote.close(), context.close(), server.close()]);
          }
        }),
      );

    async function add(page, title) {
      await page.getByLabel("New item").fill(title);
      await page.keyboard.press("Enter");
      await expectText(page, "li span", title);
    }

    test("all see the items and who is there, and only the owner removes", async ({ signIn }) => {
      const [owner, guest] = [await signIn("first"), await signIn("<i>second</i>")];
      await add(guest, "<b>Water</b>");
      await expectText(owner, "li span", "<b>Water</b>");
      await expectText(owner, "#online", "<i>second</i>, first");
      await owner.getByRole("checkbox").check();
      await guest.locator(":checked").waitFor();
      await guest.getByText("Remove", { exact: true }).click();
      await expectText(guest, "#problem", "Only first can remove items.");
      await owner.getByText("Remove", { exact: true }).click();
      await guest.locator("li").waitFor({ state: "detached" });
      await guest.close();
      await expectText(owner, "#online", "first");
      assert.deepEqual([...owner.problems, ...guest.problems], []);
    });

    test("a note reaches its writer alone", async ({ signIn, list }) => {
      const page = await signIn("first");
      await page.locator("textarea").fill("A surprise");
      await add(page, "After the note");
      const again = await signIn("first");
      await again.waitForFunction(() => document.querySelector("textarea").value === "A surprise");
      assert.deepEqual(await list.waitFor("notes", () => true), ["", null]);
      for (const refused of [list.ask("ring"), list.waitFor("connections"), list.destroy()]) {
        assert.equal(await codeOf(refused), "FORBIDDEN");
      }
    });

    test("a reminder outlives a kill, and presence does not", async ({ signIn, server, list }) => {
      const [stays, leaves] = [await signIn("first"), await signIn("second")];
      await add(stays, "Repot");
      await stays.getByText("Remind in a minute").click();
      const [[{ id }]] = await list.waitFor("items", ([item]) => item.reminder);
      list.close();
      assert.equal(await codeOf(list.ask("remind", { id, minutes: 1 / 60 })), undefined);
      await server.restart(() => leaves.close());
      // A Rivet engine that was killed too first has to give its old runner up.
      await stays.getByText("Due now").waitFor({ timeout: 90_000 });
      await expectText(stays, "#online", "first");
    });
  });
}
