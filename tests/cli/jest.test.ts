// The two settings that the manual gives for Jest, on an installed copy of the package.
import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { before, describe, it } from "node:test";
import { install } from "../../scripts/install.mjs";
import { root } from "../../scripts/project.mjs";
import { blockWith } from "../support/manual.ts";
import { output } from "../support/shell.ts";

const folder = join(root, "tests/cli/jest");

const SETTINGS = {
  "as ES modules": {
    manifest: { type: "module" },
    flags: blockWith("guides/testing.md", "NODE_OPTIONS").match(/--experimental\S+/),
  },
  "through Babel": {
    manifest: JSON.parse(blockWith("guides/testing.md", "transformIgnorePatterns")),
    flags: [],
  },
};

const ENVIRONMENTS = { node: "undefined", jsdom: "object" };

describe("Jest", () => {
  const cwd = join(folder, ".cache/project");

  before(async () => {
    await install("tests/cli/jest", ["--ignore-scripts"]);
    rmSync(cwd, { recursive: true, force: true });
    for (const part of ["dist", "package.json"]) {
      cpSync(join(root, part), join(cwd, "node_modules/@greenroom/actors", part), {
        recursive: true,
        filter: (path) => !/\.(map|ts)$/.test(path),
      });
    }
    // A file for each environment, so that one run takes both and transforms the package once.
    const cases = readFileSync(join(folder, "cases/actors.spec.js"), "utf8");
    for (const [environment, type] of Object.entries(ENVIRONMENTS)) {
      const check = `test("its environment", () => expect(typeof document).toBe("${type}"));`;
      const text = `/** @jest-environment ${environment} */\n${cases}\n${check}`;
      writeFileSync(join(cwd, `${environment}.spec.js`), text);
    }
  });

  for (const [name, { manifest, flags }] of Object.entries(SETTINGS)) {
    it(`runs tests ${name}, in its node and jsdom environments`, async () => {
      writeFileSync(join(cwd, "package.json"), JSON.stringify(manifest));
      const jest = join(folder, "node_modules/jest/bin/jest.js");
      const args = [...flags, jest, "--json", "--no-watchman", "--runInBand"];
      const report = JSON.parse(await output(process.execPath, args, { cwd }));
      assert.deepEqual([report.numPassedTests, report.numFailedTests], [8, 0]);
    });
  }
});
