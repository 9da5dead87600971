import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, describe, it } from "node:test";
import { eventually } from "../support/eventually.ts";
import { addAuthenticator, enter, kept, press, sees, signOut, startBoard, type } from "./stage.ts";

describe("the board's passkeys", () => {
  let site, page, forgetPasskeys;
  before(async () => {
    site = await startBoard("node", { MODEL: "maker/model" });
    page = await site.browse();
    forgetPasskeys = await addAuthenticator(page);
  });
  after(() => site.close());

  async function post(path, body, origin = site.url) {
    const init = { method: "POST", headers: { origin }, body: JSON.stringify(body ?? null) };
    const response = await fetch(`${site.url}/auth/${path}`, init);
    return { cookie: response.headers.get("set-cookie"), text: await response.text() };
  }

  async function refuses(path, body, why, origin) {
    const { cookie, text } = await post(path, body, origin);
    assert.match(text, why);
    assert.equal(cookie, null);
  }

  /** What the authenticator says to a new challenge, on the page that is open. */
  async function answer() {
    return page.evaluate(async (options) => {
      const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
      return (await navigator.credentials.get({ publicKey })).toJSON();
    }, JSON.parse((await post("sign-in/begin")).text));
  }

  it("sign up, leave nothing behind on signing out, and sign in again", async () => {
    const sent = page.waitForRequest("**/sign-up/finish");
    await enter(page, "Owner", "Sign up with a passkey");
    await refuses("sign-up/finish", (await sent).postDataJSON(), /challenge has been used/);
    await type(page, "New board", "Garden");
    await sees(page, "The assistant uses maker/model.");
    await eventually(async () => assert.match(await kept(page), /Garden/), 20_000);
    await signOut(page);
    assert.doesNotMatch(await kept(page), /Garden/);
    await press(page, "Sign in with your passkey");
    await page.getByRole("heading", { name: "Garden" }).waitFor();
  });

  it("take an answer once, also if it is sent twice at once, or again after a kill", async () => {
    const given = await answer();
    const both = await Promise.all([post("sign-in/finish", given), post("sign-in/finish", given)]);
    assert.equal(both.filter(({ cookie }) => cookie).length, 1);
    await site.restart();
    await refuses("sign-in/finish", given, /challenge has been used/);
    assert.ok((await post("sign-in/finish", await answer())).cookie);
  });

  it("refuse the signature of another answer", async () => {
    const [given, other] = [await answer(), await answer()];
    given.response.signature = other.response.signature;
    await refuses("sign-in/finish", given, /not valid/);
  });

  it("refuse an answer that was given to a page of another origin", async () => {
    const elsewhere = createServer((_, response) => response.end("Elsewhere")).listen(
      0,
      "127.0.0.1",
    );
    await once(elsewhere, "listening");
    const origin = `http://localhost:${elsewhere.address().port}`;
    try {
      await page.goto(origin);
      await refuses(
        "sign-in/finish",
        await answer(),
        new RegExp(`Unexpected .* origin "${origin}"`),
      );
      await refuses("guest", "Visitor", /Please open/, origin);
    } finally {
      elsewhere.close().closeAllConnections();
    }
  });

  it("refuse a missing name, a malformed answer and a large body", async () => {
    await refuses("sign-up/begin", " ", /Please give a name/);
    await refuses("sign-in/finish", { id: 5 }, /no passkey's answer/);
    await refuses("guest", "a".repeat(70_000), /at most 65536/);
  });

  it("let a guest add one, and keep their boards", async () => {
    await page.goto(site.url);
    await signOut(page);
    await forgetPasskeys();
    await enter(page, "Visitor");
    await type(page, "New board", "Shed");
    await sees(page, "Members");
    await press(page, "Account");
    await Promise.all([page.waitForEvent("load"), press(page, "Add a passkey")]);
    await signOut(page);
    await press(page, "Sign in with your passkey");
    await page.getByRole("heading", { name: "Shed" }).waitFor();
  });
});
