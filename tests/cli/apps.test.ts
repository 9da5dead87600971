// The packed CLI in real projects. They share one install of the frameworks, two folders up.
import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { after, before, describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { until } from "../support/async.ts";
import { expectText, launchBrowser, openPage } from "../support/browser.ts";
import { runIn, runScript, toolchain, withServer } from "./support/app.ts";
import { docsBlocks } from "./support/docs.ts";
import { unpackBoth } from "./support/packed.ts";

const work = join(toolchain, ".cache");
const [[, quickStart]] = docsBlocks("run");

/** After the docs' commands, which make `counter` and `user-profile`, and enhance both. */
const MORE_COMMANDS = [
  "add actor tally",
  "add actor score --class",
  "enhance score --add-persistence",
  "add middleware auth",
  "add middleware retry",
];
const APPS = {
  // `next build` runs the type check itself.
  next: { actors: "actors", scripts: ["build"], assets: ".next/static", server: true },
  sveltekit: { scripts: ["check", "build"], assets: ".svelte-kit/output/client", server: true },
  react: { scripts: ["check", "build", "test"], assets: "dist" },
};

let bin, browser;
before(async () => {
  rmSync(work, { recursive: true, force: true });
  cpSync(join(import.meta.dirname, "apps"), work, { recursive: true });
  cpSync(join(work, "react/src/Buttons.tsx"), join(work, "next/Buttons.tsx"));
  for (const [file, code] of docsBlocks("app")) writeFileSync(join(work, "react", file), code);
  [bin, browser] = await Promise.all([unpackBoth(work), launchBrowser()]);
});
after(() => browser?.close());

/** Runs `body` with a function that opens a tab. No tab may log an error. */
async function browse(url, body) {
  const context = await browser.newContext({ viewport: { width: 900, height: 600 } });
  const pages = [];
  try {
    await body(async (path = "") => {
      const page = await openPage(context, url + path);
      pages.push(page);
      await page.waitForSelector("[data-mounted=true]", { timeout: 60_000 });
      return page;
    });
    assert.deepEqual(pages.flatMap((page) => page.problems), []);
  } finally {
    await context.close();
  }
}

async function add(page, id, expected) {
  await page.click(`#${id} button`);
  await expectText(page, `#${id} output`, expected);
}

async function validatesAndPersists(open) {
  const page = await open();
  for (const id of ["counter", "profile", "tally"]) await add(page, id, "1");
  for (const id of ["counter", "profile"]) {
    await page.click(`#${id} button + button`);
    await expectText(page, `#${id} i`, "VALIDATION_ERROR");
    await add(page, id, "2");
  }
  const reopened = await open();
  for (const [id, count] of [["counter", "2"], ["profile", "2"], ["tally", "0"]]) {
    await expectText(reopened, `#${id} output`, count);
  }
}

async function sharesAcrossTabs(open) {
  const first = await open();
  await add(first, "shared", "1");
  const second = await open();
  await add(second, "shared", "2");
  await expectText(first, "#shared output", "2");
  await first.close();
  const third = await open();
  await add(third, "shared", "3");
  await expectText(second, "#shared output", "3");
}

/**
 * Saves an actor's file, and waits until the new code has started in the page. Next.js drops an edit
 * that comes while it is still subscribing the page, so a save that does not arrive is made again.
 */
async function edit(page, file, code, version) {
  const announce = `init: () => void Object.assign(globalThis, { version: ${version} }),`;
  let saves = 0;
  await until(() => {
    // By a move, so that the server never reads half a file.
    writeFileSync(`${file}~`, `${code.replace("asks:", `${announce} asks:`)}\nvoid ${saves++};`);
    renameSync(`${file}~`, file);
    const started = (version) => globalThis.version === version;
    // By default it would look at each frame, and have the browser draw them all.
    const options = { timeout: 4_000, polling: 100 };
    return page.waitForFunction(started, version, options).catch(() => false);
  }, 60_000);
}

async function renderedTally(url) {
  return (await (await fetch(url)).text()).match(/id="tally".*?<output>(\d+)/s)?.[1];
}

describe("real projects", { concurrency: 2 }, () => {
  for (const [name, { actors = "src/actors", scripts, assets, server }] of Object.entries(APPS)) {
    const cwd = join(work, name);

    describe(name, { concurrency: 1 }, () => {
      it("takes init, add and enhance, and then passes its own checks and builds", async () => {
        const documented = quickStart.trim().split("\n")
          .map((line) => line.match(/^npx @greenroom\/cli (.*?) *(#.*)?$/)[1]);
        const [first, ...rest] = [...documented, ...MORE_COMMANDS].map((line) => line.split(" "));
        await runIn(cwd, process.execPath, bin, ...first);
        // The same installed code, without a process for each.
        const { main } = await import(new URL("main.js", pathToFileURL(bin)));
        for (const args of rest) {
          const { exitCode, text } = await main(args, { cwd, interactive: false });
          assert.equal(exitCode, 0, text);
        }
        for (const script of scripts) await runScript(cwd, script);
      });

      it("has no DevTools in its production build", () => {
        const code = readdirSync(join(cwd, assets), { recursive: true })
          .filter((file) => file.endsWith(".js"))
          .map((file) => readFileSync(join(cwd, assets, file), "utf8")).join();
        const has = (text) => code.includes(text);
        assert.deepEqual(
          ["VALIDATION_ERROR", "greenroom-devtools", "slowAskThresholdMs"].map(has),
          [true, false, false],
        );
      });

      it("in production validates, persists, shares across tabs, and isolates requests", () =>
        withServer(cwd, "start", async (url) => {
          await browse(url, validatesAndPersists);
          await browse(url, sharesAcrossTabs);
          if (!server) {
            return browse(url, async (open) => {
              const page = await open();
              await page.click("main > button");
              await expectText(page, "main > button", "Count: 1");
            });
          }
          const counts = [];
          for (const query of ["?by=5", "?by=5", ""]) {
            counts.push(await renderedTally(`${url}seeded${query}`));
          }
          assert.deepEqual(counts, ["5", "5", "0"]);
          await browse(url, async (open) => add(await open("seeded?by=5"), "tally", "6"));
        }));

      it("in development shows DevTools, and keeps state through an edit of an actor", () =>
        withServer(cwd, "dev", (url) =>
          browse(url, async (open) => {
            const page = await open();
            await add(page, "tally", "1");
            await add(page, "shared", "1");
            assert.equal(await page.locator("greenroom-devtools").count(), 1);

            const file = join(cwd, actors, "tally/tally-actor.ts");
            const original = readFileSync(file, "utf8");
            for (const [factor, expected] of [[10, "11"], [100, "111"]]) {
              await edit(page, file, original.replace("+ by", `+ by * ${factor}`), factor);
              await add(page, "tally", expected);
            }
            await add(page, "shared", "2");
            assert.equal(await page.locator("greenroom-devtools").count(), 1);
            if (server) assert.equal(await renderedTally(`${url}seeded?by=1`), "100");
          })));
    });
  }
});
