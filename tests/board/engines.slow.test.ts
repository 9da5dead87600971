import assert from "node:assert/strict";
import { it } from "node:test";
import { expectText } from "../support/browser.ts";
import {
  addAuthenticator,
  askForApproval,
  card,
  column,
  enter,
  inspect,
  openSample,
  passFile,
  press,
  signOut,
  startBoard,
} from "./stage.ts";

for (const engine of ["cloudflare", "rivet"]) {
  it(`each of the board's actors works on ${engine}`, async (t) => {
    const site = await startBoard(engine);
    t.after(site.close);
    const page = await site.browse();
    await addAuthenticator(page);
    await enter(page, "Owner", "Sign up with a passkey");
    await signOut(page);
    await press(page, "Sign in with your passkey");
    await openSample(page);
    await card(page, "Empty states").press("Shift+ArrowRight");
    await expectText(page, "#status", "Saved");
    await card(column(page, "Doing"), "Empty states").waitFor();
    await page.getByLabel("Message", { exact: true }).fill("What is left?");
    await press(page, "Ask the assistant");
    await askForApproval(page, "New pricing page", "Every day");
    await press(page, "Approve");
    await card(column(page, "Done"), "New pricing page").waitFor();
    await press(page, "Close");
    await passFile(page, page, "notes.html");
    await page.getByLabel("Search messages").fill("assistant stands");
    await page.locator(".result", { hasText: "(2 in all)" }).waitFor();
    await page.getByRole("link", { name: "My boards" }).click();
    await page.getByRole("link", { name: "Spring launch" }).waitFor();
    await inspect(page, "board");
    assert.deepEqual(page.problems, []);
  });
}
