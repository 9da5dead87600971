// Takes a picture of each of the inspector's views, on a shop with things going wrong. Run it with the
// tests' Node 24. Arguments: the folder for the pictures, and `light` or `dark`.
import { join } from "node:path";
import process from "node:process";
import { serve } from "../adapters/hosts/node.ts";
import { createActorServer } from "../adapters/hosts/server.ts";
import { sql } from "../adapters/sql/mod.ts";
import { collection } from "../core/collection/mod.ts";
import { memoryStore } from "../core/durable/mod.ts";
import { defineWorkflow } from "../core/workflow/mod.ts";
import { inspector } from "../devtools/inspector/mod.ts";
import { defineActor, event } from "../mod.ts";
import { launchBrowser, openPage } from "../tests/support/browser.ts";
import { clientsOf, tokenIsId } from "../tests/support/clients.ts";
import { sleep } from "../tests/support/durable.ts";

const [folder = ".cache", colorScheme = "light"] = process.argv.slice(2);
const HOUR = 3_600_000;

function fail(message) {
  throw new Error(message);
}

const actors = {
  basket: defineActor({
    state: () => ({ lines: [], coupon: null, tags: new Set(["gift"]), opened: new Date() }),
    data: {
      visits: collection(),
      db: sql({ migrations: ["CREATE TABLE prices (sku TEXT, cents INTEGER, note TEXT)"] }),
    },
    authorize: (_, { caller, name }) => name !== "refund" || caller.id === "support",
    asks: {
      async add(c, { sku, quantity }) {
        c.set({ lines: [...c.state.lines, { sku, quantity }] });
        c.data.visits.append({ page: `/plants/${sku}`, at: new Date() });
        await c.data.db.query(
          "INSERT INTO prices VALUES (?, ?, NULL)",
          sku,
          900 + sku.length * 250,
        );
        return c.state.lines.length;
      },
      remind: (c) =>
        void [
          c.schedule.after(20 * HOUR, "expire"),
          c.schedule.every(HOUR, "reprice", { currency: "EUR" }),
        ],
      reserve: (c) => c.ref("stock", "fern").tell("reserve", { quantity: 2 }),
      mail: () => fail("The mail server answered 451: try again later."),
      refund() {},
    },
  }),
  stock: defineActor({
    state: () => ({ left: -1 }),
    init: (c) => c.state.left < 0 && fail("The count in stock is negative."),
  }),
  order: defineWorkflow({
    signals: { packed: event() },
    async run(w, { outage }) {
      await w.step("reserve", () => sleep(30).then(() => ({ shelf: "B4" })));
      await Promise.all([
        w.step(
          "charge",
          ({ attempt }) =>
            sleep(60).then(() => attempt < 2 ? fail("The bank timed out.") : { cents: 8600 }),
          { initialDelayMs: 200 },
        ),
        w.step("invoice", () => sleep(120)),
      ]);
      await w.receive("packing", "packed");
      await w.step(
        "book courier",
        () => sleep(40).then(() => outage && fail("The courier's API answered 503.")),
        { initialDelayMs: 150, maxAttempts: 3 },
      );
    },
  }),
};

const server = createActorServer({
  actors,
  store: memoryStore(),
  queue: { maxAttempts: 2, initialDelayMs: 300 },
  authenticate: tokenIsId,
  authorize: () => true,
  onError() {},
  inspector: inspector({ allow: ({ id }) => id === "operator", onAction() {} }),
});
const [served, browser] = await Promise.all([serve(server), launchBrowser()]);
const site = clientsOf(served.url, served.close);
const basket = site.connect("u-1042").ref("basket", "u-1042");
for (let number = 1030; number < 1050; number++) {
  await server.ref("basket", `u-${number}`).ask("add", { sku: "aloe", quantity: 1 });
}
for (const sku of ["monstera", "calathea"]) await basket.ask("add", { sku, quantity: 2 });
await Promise.all([
  basket.ask("remind"),
  basket.ask("reserve"),
  basket.send("mail", { template: "reminder" }),
]);
basket.subscribe("lines", () => {});
await Promise.all(["A-2207", "A-2208", "A-2211"].map(async (key, at) => {
  const order = server.ref("order", key);
  await order.ask("start", { outage: at > 0 });
  await sleep(900);
  await order.ask("packed");
  await order.waitFor("status", (status) => status === "done" || status === "failed");
}));

const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, colorScheme });
const page = await openPage(context, `${served.url}/_inspector`);
const press = (name) => page.getByRole("button", { name, exact: true }).first().click();
const open = (name) => page.getByRole("tab", { name }).click();
const poses = {
  "sign-in": () => page.getByLabel("Token").fill("operator"),
  start: () => press("Sign in"),
  messages: () => page.getByRole("link", { name: "basket/u-1042" }).click(),
  async state() {
    await open("State");
    await page.locator("summary", { hasText: "lines" }).click();
    await basket.ask("add", { sku: "fern", quantity: 1 });
    await page.locator(".diff").waitFor();
  },
  edit: () => press("Edit lines"),
  data: () => press("Back").then(() => open("Data")),
  connections: () => open("Connections"),
  confirm: () => press("Close…"),
  async asks() {
    await press("Back");
    await basket.ask("refund");
    await basket.ask("mail");
    await open("Asks");
    await page.getByLabel("Ask", { exact: true }).fill("remind");
    await press("Send");
  },
  workflow: () =>
    open("Problems").then(() => page.getByRole("link", { name: "order/A-2208" }).click()),
  transfer: () => open("Transfer"),
  narrow: () => open("Problems").then(() => page.setViewportSize({ width: 420, height: 820 })),
};
for (const [name, pose] of Object.entries(poses)) {
  await pose();
  await page.mouse.move(0, 0);
  await sleep(400);
  await page.screenshot({ path: join(folder, `inspector-${name}.png`) });
}
await Promise.all([site.close(), browser.close()]);
