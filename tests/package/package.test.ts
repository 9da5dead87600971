import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { publint } from "publint";
import { runtimes } from "../../scripts/project.mjs";
import { serveFolders } from "../../scripts/static_server.mjs";
import { expectText } from "../support/browser.ts";
import { output } from "../support/shell.ts";
import { browserTests } from "../support/site.ts";
import { EXPECTED, INSTALLED, installedFiles, installTarball } from "./tarball.ts";

describe("the packed package", () => {
  const { consumer, tarball } = installTarball();

  it("brings no other package with it", () => {
    const packages = readdirSync(join(consumer, "node_modules")).filter((name) => name[0] !== ".");
    assert.deepEqual(packages, ["@greenroom"]);
  });

  for (const [name, command] of Object.entries(runtimes)) {
    const flags = name === "deno" ? ["run", "--allow-read"] : [];
    for (const program of ["import.js", "require.cjs"]) {
      it(`runs an actor on ${name} from ${program}`, async () => {
        assert.equal(await output(command, [...flags, program], { cwd: consumer }), EXPECTED);
      });
    }
  }

  describe("in Chromium", () => {
    const test = browserTests(() => serveFolders({ "/": consumer }));
    test("runs an actor from a script tag", (page) => expectText(page, "output", EXPECTED));
  });

  it("has llms.txt, and every page that it links to", () => {
    const text = readFileSync(join(consumer, INSTALLED, "llms.txt"), "utf8");
    const paths = [...text.matchAll(/\]\(([^)#]+)/g)].map(([, path]) => path);
    assert.ok(paths.includes("docs/start/tutorial.md"));
    assert.deepEqual(paths.filter((path) => !existsSync(join(consumer, INSTALLED, path))), []);
  });

  it("has maps whose sources are in it", () => {
    const maps = installedFiles(consumer).filter((file) => file.endsWith(".map"));
    assert.ok(
      maps.includes(join("dist", "mod.d.ts.map")) && maps.includes(join("dist", "mod.js.map")),
    );
    for (const map of maps.map((file) => join(consumer, INSTALLED, file))) {
      for (const source of JSON.parse(readFileSync(map, "utf8")).sources) {
        assert.ok(existsSync(join(dirname(map), source)), `${map} points at ${source}`);
      }
    }
  });

  it("has a DevTools panel that needs no other package", async () => {
    const program =
      'import("@greenroom/actors/devtools/panel").then((panel) => console.log(Object.keys(panel).join()))';
    assert.equal(
      await output(runtimes.node20, ["-e", program], { cwd: consumer }),
      "mountDevTools",
    );
  });

  it('keeps "use client" as the first statement of the React entries', () => {
    for (const file of ["dist/adapters/ui/react.js", "dist/devtools/react.js"]) {
      assert.match(
        readFileSync(join(consumer, INSTALLED, file), "utf8"),
        /^"use client";/,
      );
    }
  });

  it("passes publint", async () => {
    const pack = { tarball: new Uint8Array(readFileSync(tarball)).buffer };
    assert.deepEqual((await publint({ pack, level: "warning" })).messages, []);
  });
});
