// Follows docs/start/tutorial.md as a reader does: writes its files, runs its commands, and clicks.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { after, before, describe, it } from "node:test";
import { compilers, root } from "../../scripts/project.mjs";
import { expectText, launchBrowser, openPage } from "../support/browser.ts";
import { compile } from "../support/compile.ts";
import { scratchFolder } from "../support/scratch.ts";

const tutorial = readFileSync(join(root, "docs/start/tutorial.md"), "utf8");
const scratch = scratchFolder("tutorial");

/** Each numbered section's blocks, by their mark: a file's name, or `page` or `server` for a command. */
const steps = tutorial.split(/^## \d+\. /m).slice(1).map((section) =>
  Object.fromEntries(
    [...section.matchAll(/^```\w+ tutorial=(\S+)\n([^]*?)^```$/gm)].map(([, ...block]) => block),
  )
);

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** Writes the reader's folder as it is after a step, with these ports for the tutorial's own. */
function writeProject(name, step, ports = {}) {
  const folder = join(scratch, name);
  const blocks = Object.entries(Object.assign({}, ...steps.slice(0, step)))
    .map(([mark, text]) => [mark, text.replaceAll(/\b80[08]0\b/g, (port) => ports[port] ?? port)]);
  const files = blocks.filter(([mark]) => mark.includes("."));
  mkdirSync(folder);
  for (const [file, text] of files) writeFileSync(join(folder, file), text);
  return {
    folder,
    files: files.map(([file]) => join(folder, file)),
    blocks: Object.fromEntries(blocks),
  };
}

/** Runs a command until it prints its address. Resolves to a function that kills it. */
async function start(command, cwd) {
  const [program, ...args] = command.trim().replace(/^npx /, "").split(" ");
  const path = program === "node" ? process.execPath : join(root, "node_modules/.bin", program);
  // esbuild ends when its input does, so its own child goes too.
  const child = spawn(path, args, { cwd, timeout: 120_000 });
  const closed = once(child, "close");
  let printed = "";
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => (printed += text).includes("http://127.0.0.1") && resolve());
    }
    closed.then(() => reject(new Error(`${command} ended: ${printed}`)), reject);
  });
  return () => (child.stdin.end(), child.kill("SIGKILL"), closed);
}

async function expectBasket(page, items, total) {
  await expectText(page, "#items", items);
  await expectText(page, "#total", `${total}`);
}

/** What the view does wherever the actor runs. It leaves a fern in the basket. */
async function shop(page) {
  await expectBasket(page, "", 0);
  for (const plant of ["fern", "aloe", "aloe", "fern", "fern", "aloe"]) {
    await page.click(`#${plant}`);
  }
  await expectText(page, "#error", "The basket is full.");
  await expectBasket(page, "fern, aloe, aloe, fern, fern", 52);
  await page.click("#empty");
  await expectText(page, "#error", "");
  await page.click("#fern");
  await expectBasket(page, "fern", 12);
}

describe("the tutorial", () => {
  let browser;
  before(async () => browser = await launchBrowser());
  after(() => browser?.close());

  /** A test whose body gets the step's page being served, and ways to open it and to run more. */
  function atStep(step, title, body) {
    it(`step ${step}: ${title}`, async () => {
      const [pagePort, serverPort] = await freePorts(2);
      const ports = { 8000: pagePort, 8080: serverPort };
      const { folder, blocks } = writeProject(`run${step}`, step, ports);
      const [cleanUps, pages] = [[], []];
      async function run(mark) {
        cleanUps.push(await start(blocks[mark], folder));
        return cleanUps.at(-1);
      }
      async function newProfile() {
        const context = await browser.newContext();
        cleanUps.push(() => context.close());
        return async () => {
          pages.push(await openPage(context, `http://127.0.0.1:${pagePort}/`));
          return pages.at(-1);
        };
      }
      const bundle = async () => (await fetch(`http://127.0.0.1:${pagePort}/out/main.js`)).text();
      try {
        await run("page");
        await body({ open: await newProfile(), newProfile, run, bundle });
        // The browser itself logs each attempt to reach a server that is down.
        const problems = pages.flatMap((page) => page.problems);
        assert.deepEqual(problems.filter((text) => !/^WebSocket connection to/.test(text)), []);
      } finally {
        for (const cleanUp of cleanUps.reverse()) await cleanUp();
      }
    });
  }

  it("the actor and the view are written once, and later steps rewrite only main.ts", () => {
    assert.deepEqual(steps.map((blocks) => Object.keys(blocks).filter((mark) => /\./.test(mark))), [
      ["basket.ts", "view.ts", "index.html", "main.ts"],
      ["worker.ts", "main.ts"],
      ["main.ts"],
      ["server.ts", "main.ts"],
    ]);
  });

  it("the files compile after every step, and an item that is not sold does not", async () => {
    const files = steps.flatMap((_, index) => writeProject(`types${index + 1}`, index + 1).files);
    const misuse = join(scratch, "types1/misuse.ts");
    writeFileSync(
      misuse,
      `declare const basket: import("./basket.ts").BasketRef;
      // @ts-expect-error
      ${tutorial.match(/refuses\s+`(basket\.ask.*?)`/)[1]};
      export {};`,
    );
    await compile(compilers.newest, scratch, [misuse, ...files.filter((f) => f.endsWith(".ts"))], {
      lib: ["esnext", "dom"],
      types: ["node"],
      skipLibCheck: true,
      allowImportingTsExtensions: true,
      verbatimModuleSyntax: true,
    });
  });

  atStep(1, "the basket runs in the page, until a reload", async ({ open, bundle }) => {
    const page = await open();
    await shop(page);
    assert.match(await bundle(), /The basket is full/);
    await page.reload();
    await expectBasket(page, "", 0);
  });

  atStep(2, "the basket runs in a worker, one for each tab", async ({ open, bundle }) => {
    const page = await open();
    await shop(page);
    assert.equal(page.workers().length, 1);
    assert.doesNotMatch(await bundle(), /The basket is full/);
    await expectBasket(await open(), "", 0);
  });

  atStep(3, "all tabs share the basket, and it outlasts them", async ({ open }) => {
    const first = await open();
    await shop(first);
    const second = await open();
    await expectBasket(second, "fern", 12);
    await second.click("#aloe");
    await expectBasket(first, "fern, aloe", 20);
    await first.close();
    await second.click("#aloe");
    await expectBasket(second, "fern, aloe, aloe", 28);
    await second.close();
    await expectBasket(await open(), "fern, aloe, aloe", 28);
  });

  atStep(4, "two browsers share the basket, through a kill of the server", async (step) => {
    const kill = await step.run("server");
    const page = await step.open();
    await shop(page);
    assert.doesNotMatch(await step.bundle(), /The basket is full|authorize/);
    const other = await (await step.newProfile())();
    await expectBasket(other, "fern", 12);
    await kill();
    await page.click("#aloe");
    await step.run("server");
    await expectBasket(page, "fern, aloe", 20);
    await page.click("#fern");
    for (const each of [page, other]) await expectBasket(each, "fern, aloe, fern", 32);
  });
});
