// A server module under Vite's development server, which runs it again after each edit.
import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { root } from "../../scripts/project.mjs";
import { until } from "../support/async.ts";
import { blockWith } from "../support/manual.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { toolchain } from "./support/app.ts";

const RECIPE = blockWith("hosts/server.md", "globalThis as");

/** Runs `body` with a function that saves the module, and gives its server once Vite has run it. */
async function underVite(body) {
  const { createServer } = await import(
    pathToFileURL(join(toolchain, "node_modules/vite/dist/node/index.js")).href
  );
  const { path, remove } = temporaryFolder();
  mkdirSync(join(path, "node_modules/@greenroom"), { recursive: true });
  symlinkSync(root, join(path, "node_modules/@greenroom/actors"), "junction");
  const server = { middlewareMode: true, ws: false, watch: { usePolling: true } };
  const file = join(path, "server.ts");
  writeFileSync(file, "");
  // As for an installed copy. Vite takes a link for source, and would transform all of it.
  const ssr = { external: ["@greenroom/actors"] };
  const options = { root: path, configFile: false, logLevel: "silent", server, ssr };
  const vite = await createServer(options);
  let edits = 0;
  try {
    await body(async (code) => {
      const edit = ++edits;
      const text = code.replace('"app.db"', JSON.stringify(join(path, "app.db")));
      // Written again and again, since the watcher may not have started yet.
      const { server } = await until(async () => {
        writeFileSync(file, `${text}\nexport const edit = ${edit};`);
        const module = await vite.ssrLoadModule("/server.ts");
        return module.edit === edit && module;
      });
      return server.ref("counter", "one");
    });
  } finally {
    await vite.close();
    await globalThis.actorServer?.close();
    remove();
  }
}

describe("a server module that Vite runs again", () => {
  it("opens its SQLite file by the manual's recipe, and runs the new code on the old state", () =>
    underVite(async (save) => {
      assert.deepEqual(await (await save(RECIPE)).ask("add"), [undefined, null]);
      for (const [step, total] of [[10, 11], [100, 111]]) {
        const ref = await save(RECIPE.replace("count + 1", `count + ${step}`));
        await ref.ask("add");
        assert.deepEqual(await ref.waitFor("count"), [total, null]);
      }
    }));

  it("is told how, if it does not close the last server", () =>
    underVite(async (save) => {
      await save(RECIPE);
      await assert.rejects(
        save(RECIPE.replace(/^await .*close.*$/m, "")),
        /in this process has it open. If hot reload runs this module again, keep the host/,
      );
    }));
});
