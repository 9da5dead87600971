// The board as a process, and people with a browser each.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createConnection, createServer } from "node:net";
import { join } from "node:path";
import { root } from "../../scripts/project.mjs";
import { launchBrowser, openPage } from "../support/browser.ts";
import { startKillable } from "../support/server_process.ts";
import { temporaryFolder } from "../support/temporary.ts";

/** Passes a browser's connections on to the server, until it is cut. */
async function cable(port) {
  const sockets = new Set();
  let isCut = false;
  const relay = createServer((near) => {
    if (isCut) return near.destroy();
    const far = createConnection({ port, host: "localhost", noDelay: true });
    for (const [from, to] of [[near, far], [far, near]]) {
      sockets.add(from);
      from.on("error", () => {}).on("close", () => (sockets.delete(from), to.destroySoon())).pipe(
        to,
      );
    }
  }).listen(0, "127.0.0.1");
  relay.on("connection", (socket) => socket.setNoDelay());
  await once(relay, "listening");
  const cut = () => (isCut = true, sockets.forEach((socket) => socket.destroy()));
  return {
    port: relay.address().port,
    cut,
    mend: () => isCut = false,
    close: () => (cut(), relay.close()),
  };
}

/** Starts the board on that host, with no data. `close` ends all that has been started through it. */
export async function startBoard(host = "node", env = {}) {
  const folder = temporaryFolder();
  const server = await startKillable(
    ["--disable-warning=ExperimentalWarning", join(root, "examples/board/start.js"), host],
    { BOARD_DATA: folder.path, MODEL: "", ...env },
    /http:\/\/localhost:\d+/,
  );
  const { port } = new URL(server.url);
  const closers = [server.close];

  /** A page in a browser of its own. `page.network` can be cut. */
  async function browse(options) {
    const network = await cable(port);
    const rules =
      `MAP localhost:${port} 127.0.0.1:${network.port}, MAP localhost 127.0.0.1, MAP * ~NOTFOUND`;
    const browser = await launchBrowser({
      args: ["--disable-gpu", `--host-resolver-rules=${rules}`],
    });
    closers.push(() => browser.close(), network.close);
    const context = await browser.newContext({ locale: "en-GB", ...options });
    return Object.assign(await openPage(context, server.url), { network });
  }

  const close = () => Promise.all(closers.map((close) => close())).then(folder.remove);
  return { ...server, browse, close };
}

export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
export const sees = (within, text) => within.getByText(text, { exact: true }).last().waitFor();
export const column = (page, name) => page.getByRole("region", { name });
export const card = (within, title) => within.locator(".card", { hasText: title });

export async function type(page, label, text) {
  await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

/** Gives the page a device that makes and uses passkeys without asking. Resolves to what empties it. */
export async function addAuthenticator(page) {
  const session = await page.context().newCDPSession(page);
  await session.send("WebAuthn.enable");
  const device = await session.send("WebAuthn.addVirtualAuthenticator", {
    options: {
      protocol: "ctap2",
      transport: "internal",
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  return () => session.send("WebAuthn.clearCredentials", device);
}

export async function enter(page, name, button = "Continue as a guest") {
  await page.getByLabel("Your name").fill(name);
  await press(page, button);
  await page.getByRole("button", { name: "Account" }).waitFor();
}

export async function openSample(page) {
  await press(page, "Try a sample board, with 50,000 messages");
  await page.locator("#message-50000").waitFor();
}

/** Resolves to the link. */
export async function invite(page, role) {
  await press(page, "Members");
  await press(page, role === "editor" ? "Invite an editor" : "Invite a viewer");
  const link = await page.getByLabel(`Link for a new ${role}`).inputValue();
  await press(page, "Close");
  return link;
}

export async function askForApproval(page, title, label) {
  await card(page, title).click();
  await page.getByLabel("Remind the owner").selectOption({ label });
  await press(page, "Ask for approval");
  await sees(page, "Waiting for the board's owner");
}

export async function signOut(page) {
  await press(page, "Account");
  await press(page, "Sign out");
  await sees(page, "Plan together");
}

/** Attaches a file of three pieces on one page, and checks what the other downloads. Gives its URL. */
export async function passFile(from, to, name) {
  const buffer = randomBytes(1_200_000);
  await from.getByLabel("Attach").setInputFiles({ name, mimeType: "text/html", buffer });
  const [download] = await Promise.all([
    to.waitForEvent("download"),
    to.getByRole("link", { name }).click(),
  ]);
  assert.ok(buffer.equals(await readFile(await download.path())));
  return download.url();
}

export const titles = (page, name) => column(page, name).locator(".card p").allTextContents();

/** All that the page's IndexedDB holds, as text. */
export function kept(page) {
  return page.evaluate(async () => {
    const resultOf = (request) =>
      new Promise((done) => request.onsuccess = () => done(request.result));
    const rows = [];
    for (const { name } of await indexedDB.databases()) {
      const db = await resultOf(indexedDB.open(name));
      for (const store of db.objectStoreNames) {
        rows.push(await resultOf(db.transaction(store).objectStore(store).getAll()));
      }
      db.close();
    }
    return JSON.stringify(rows);
  });
}

/** Opens the inspector from the account's menu, and waits for an actor of that type in its list. */
export async function inspect(page, type) {
  await press(page, "Account");
  const [inspector] = await Promise.all([
    page.context().waitForEvent("page"),
    page.getByRole("link", { name: "Inspector" }).click(),
  ]);
  await inspector.getByText(type).filter({ visible: true }).first().waitFor();
  await inspector.close();
  await page.keyboard.press("Escape");
}
