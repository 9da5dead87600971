// The two settings that the manual gives for Jest, on an installed copy of the package.
import assert from "node:assert/strict";
import { cpSync, rmSync, writeFileSync } from "node:fs";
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

describe("Jest", () => {
  before(() => install("tests/cli/jest", ["--ignore-scripts"]));

  for (const [name, { manifest, flags }] of Object.entries(SETTINGS)) {
    for (const environment of ["node", "jsdom"]) {
      it(`runs tests ${name}, in its ${environment} environment`, async () => {
        const cwd = join(folder, ".cache/project");
        rmSync(cwd, { recursive: true, force: true });
        cpSync(join(folder, "cases"), cwd, { recursive: true });
        for (const part of ["dist", "package.json"]) {
          const target = join(cwd, "node_modules/@greenroom/actors", part);
          cpSync(join(root, part), target, { recursive: true });
        }
        writeFileSync(join(cwd, "package.json"), JSON.stringify(manifest));
        const jest = join(folder, "node_modules/jest/bin/jest.js");
        const args = [...flags, jest, "--json", "--no-watchman", `--env=${environment}`];
        const report = JSON.parse(await output(process.execPath, args, { cwd }));
        assert.deepEqual([report.numPassedTests, report.numFailedTests], [3, 0]);
      });
    }
  }
});
