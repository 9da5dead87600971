import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { chromium } from "playwright-core";
import { root } from "../../scripts/project.mjs";
import { run } from "../../scripts/run.mjs";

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
