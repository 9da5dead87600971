import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { chromium } from "playwright-core";
import { root } from "../../scripts/project.mjs";
import { run } from "../../scripts/run.mjs";
import { until } from "./async.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const PLACES = [
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  "C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe",
];

/** A Chromium that ships in an npm package, with the libraries that a bare Linux lacks. */
async function packagedChromium() {
  // The package unpacks those libraries only where it believes itself to be on AWS Lambda.
  process.env.AWS_EXECUTION_ENV = "AWS_Lambda_nodejs22.x";
  const { default: packaged } = await import("@sparticuz/chromium");
  return packaged.executablePath();
}

/** `CHROME_PATH`, else an installed browser, else one that is fetched. */
async function findChromium() {
  const { CHROME_PATH, PATH } = process.env;
  if (CHROME_PATH === "packaged") return await packagedChromium();
  if (CHROME_PATH) return CHROME_PATH;
  const onPath = PATH.split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  const installed = [...onPath, ...PLACES].find(existsSync);
  if (installed) return installed;
  if (process.platform === "linux" && process.arch === "x64") return await packagedChromium();
  run(process.execPath, [
    join(root, "tests/node_modules/playwright-core/cli.js"),
    "install",
    "chromium",
  ]);
  return chromium.executablePath();
}

export async function launchChromium(options = {}) {
  return await chromium.launch({
    executablePath: await findChromium(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      // Only the headless shell needs this, and Playwright's own switch still turns it off.
      "--enable-bfcache",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
    ...options,
  });
}

/** Opens a page. Its errors, and if asked its warnings, collect in `page.problems`. */
export async function openPage(context, url, { warnings } = {}) {
  const page = await context.newPage();
  page.problems = [];
  page.setDefaultTimeout(20_000);
  page.on("pageerror", (error) => page.problems.push(error.message));
  const levels = warnings ? ["error", "warning"] : ["error"];
  page.on(
    "console",
    (message) => levels.includes(message.type()) && page.problems.push(message.text()),
  );
  await page.goto(url);
  return page;
}

/** Waits until the element's text is exactly this. */
export async function expectText(page, selector, text) {
  const matches = ([selector, text]) => document.querySelector(selector)?.textContent === text;
  await page.waitForFunction(matches, [selector, text], { polling: 10 }).catch(async () => {
    throw new Error(`${selector} says "${await page.textContent(selector)}", not "${text}"`);
  });
}

/** Launch options that leave the back/forward cache on, which Playwright turns off. */
export const WITH_PAGE_CACHE = { ignoreDefaultArgs: ["--disable-back-forward-cache"] };

/** Leaves the page, runs `meanwhile`, and comes back. Rejects unless the page was in the cache. */
export async function throughPageCache(page, meanwhile) {
  await page.evaluate(() =>
    addEventListener("pageshow", (event) => globalThis.restored = event.persisted)
  );
  await page.goto(new URL("/?elsewhere", page.url()).href);
  await meanwhile();
  // Playwright loses track of a restored page, so it is reached directly from here on.
  const session = await page.context().newCDPSession(page);
  const evaluate = async (expression) =>
    (await session.send("Runtime.evaluate", {
      expression,
      returnByValue: true,
      awaitPromise: true,
    })).result.value;
  await evaluate("setTimeout(() => history.back()), null");
  await until(() => evaluate("globalThis.restored").catch(() => false));
  return evaluate;
}

/** Kills the page's process, so that it can say no goodbye. */
export async function crashPage(page) {
  const session = await page.context().newCDPSession(page);
  const crashed = new Promise((resolve) => page.once("crash", resolve));
  session.send("Page.crash").catch(() => {});
  await crashed;
}

/** Stops all of the page's script, as a hang or a breakpoint does. Returns a function that resumes it. */
export async function pausePage(page) {
  const session = await page.context().newCDPSession(page);
  await session.send("Debugger.enable");
  const paused = new Promise((resolve) => session.once("Debugger.paused", resolve));
  await session.send("Runtime.evaluate", { expression: "setTimeout(() => { debugger; })" });
  await paused;
  return () => session.send("Debugger.disable");
}
