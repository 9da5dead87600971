import assert from "node:assert/strict";
import { describe } from "node:test";
import { serveShop } from "../../examples/shop/serve.mjs";
import { until } from "../support/async.ts";
import { expectText } from "../support/browser.ts";
import { browserTests } from "../support/site.ts";

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const products = (page) => page.locator("#products h3").allTextContents();

async function fillIn(page, fields = {}) {
  const form = { name: "A customer", email: " a@example.com ", postcode: "1234 AB", ...fields };
  // In Firefox, Playwright's `fill` adds to what an email field holds.
  await page.locator("[name=email]").clear();
  for (const [name, value] of Object.entries(form)) await page.fill(`[name=${name}]`, value);
}

describe("the shop", () => {
  const test = browserTests(serveShop);

  test("a newer search replaces an older one", async (page) => {
    await expectText(page, "#search-status", "8 plants");
    await page.fill("#query", "sun");
    await page.fill("#query", "fern");
    await expectText(page, "#search-status", "2 plants for “fern”");
    assert.deepEqual(await products(page), ["Boston fern", "Bird's nest fern"]);
    assert.match(page.workers()[0].url(), /catalogue_worker/);
  });

  test("a search can be cancelled, and its text stays text", async (page) => {
    await expectText(page, "#search-status", "8 plants");
    await page.evaluate(() => {
      const query = document.getElementById("query");
      query.value = "aloe";
      query.dispatchEvent(new Event("input"));
      document.getElementById("cancel").click();
    });
    await expectText(page, "#search-status", "Search cancelled.");
    assert.equal((await products(page)).length, 8);
    await page.fill("#query", "<b>x</b>");
    await expectText(page, "#search-status", "0 plants for “<b>x</b>”");
  });

  test("plants go into the basket and are paid for", async (page) => {
    await fillIn(page);
    await press(page, "Pay");
    await expectText(page, "#receipt", "The basket is empty.");
    for (
      const name of ["Add Aloe", "Add Monstera", "One more Aloe", "One more Aloe", "One less Aloe"]
    ) {
      await press(page, name);
    }
    await expectText(page, "#total", "€58.00");
    await expectText(page, "#count", "3");
    await press(page, "Pay");
    await expectText(page, "#receipt", "Paid €58.00. The receipt goes to a@example.com.");
    await expectText(page, "#count", "0");
  });

  test("the basket survives a reload", async (page) => {
    for (const name of ["Add Aloe", "Add Croton"]) await press(page, name);
    await expectText(page, "#count", "2");
    await page.reload();
    await expectText(page, "#total", "€36.00");
  });

  test("all tabs have one basket, and say which of them hosts it", async (first, { open }) => {
    const [, name] = (await until(() => first.textContent("#host"))).match(
      /^This tab, (\w+), hosts it/,
    );
    const second = await open();
    assert.match(
      await until(() => second.textContent("#host")),
      new RegExp(`^Tab ${name} hosts it`),
    );
    for (const page of [first, second]) await press(page, "Add Aloe");
    for (const page of [first, second]) await expectText(page, "#count", "2");
    await first.close();
    await press(second, "Add Aloe");
    await expectText(second, "#count", "3");
    await until(async () => (await second.textContent("#host")).startsWith("This tab"));
  });

  test("the DevTools panel shows the shop's actors", async (page) => {
    await press(page, "Add Aloe");
    await expectText(page, "#count", "1");
    await press(page, "Greenroom DevTools");
    await page.locator(".actor", { hasText: /basket\/mine.*shared/ }).waitFor();
    await page.locator(".actor", { hasText: /shop\/catalogue.*worker/ }).waitFor();
  });

  test("four frameworks show and change the shop's one basket", async (page) => {
    await press(page, "Add Croton");
    await expectText(page, "#count", "1");
    await page.getByRole("link", { name: "four frameworks" }).click();
    const panels = ["#react", "#svelte", "#preact", "#vue"];
    async function expectTotal(euros) {
      for (const panel of panels) await expectText(page, `${panel} .total strong`, `€${euros}.00`);
    }
    await expectTotal(24);
    for (const panel of panels) await page.locator(`${panel} > button`).click();
    await expectTotal(114);
    for (const [index, euros] of [80, 62, 36, 24].entries()) {
      await page.locator(`${panels[index]} li button`).first().click();
      await expectTotal(euros);
    }
  });

  test("the checkout form shows each field's error, until it is put right", async (page) => {
    await fillIn(page, { name: " ", email: "nobody" });
    await press(page, "Pay");
    await expectText(page, "#name-error", "Tell us who to deliver to.");
    await expectText(page, "#email-error", "An email address looks like name@example.com.");
    await expectText(page, "#postcode-error", "");
    await fillIn(page);
    await press(page, "Pay");
    await expectText(page, "#receipt", "The basket is empty.");
    assert.equal(await page.locator("[aria-invalid=true]").count(), 0);
    await page.reload();
    assert.equal(await page.inputValue("[name=email]"), "a@example.com");
  });

  test("a payment made while its actor is down goes through after the restart", async (page) => {
    await fillIn(page);
    await press(page, "Add Aloe");
    const status = await page.evaluate(() => {
      for (const id of ["crash", "pay"]) document.getElementById(id).click();
      return document.getElementById("payment-status").textContent;
    });
    assert.equal(status, "restarting");
    await expectText(page, "#receipt", "Paid €12.00. The receipt goes to a@example.com.");
    await expectText(page, "#restarts", "1");
    await expectText(page, "#payment-status", "ready");
  });

  test("a crash during a payment keeps the basket", async (page) => {
    await fillIn(page);
    await press(page, "Add Aloe");
    await page.evaluate(async () => {
      const { payment } = await import("/system.js");
      payment.waitFor("status", (status) => status === "charging")
        .then(() => document.getElementById("crash").click());
    });
    await press(page, "Pay");
    await expectText(page, "#receipt", "The payment was cut short. Nothing was charged.");
    await expectText(page, "#count", "1");
  });
});
