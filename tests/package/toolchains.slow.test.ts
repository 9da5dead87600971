import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { compilers, entries, root, runtimes } from "../../scripts/project.mjs";
import { compile } from "../support/compile.ts";
import { projectFiles } from "../support/project_files.ts";
import { output } from "../support/shell.ts";
import { EXPECTED, installedFiles, installInto, installTarball } from "./tarball.ts";

const TYPE_CASES = ["same.ts", "class_actor.ts", "define_actor.ts", "events.ts"];

describe("the packed package", () => {
  const { outside, consumer, tarball } = installTarball();

  it("is not needed by Deno, which runs and checks a linked clone's sources", async () => {
    const cwd = join(outside, "from-link");
    cpSync(join(import.meta.dirname, "consumer"), cwd, { recursive: true });
    const imports = { "@greenroom/actors": "jsr:@greenroom/actors" };
    writeFileSync(join(cwd, "deno.json"), JSON.stringify({ links: [root], imports }));
    assert.equal(await output(runtimes.deno, ["run", "import.js"], { cwd }), EXPECTED);

    // Deno's default types have no DOM. Those that need a page, or a peer, are left out.
    const needMore =
      /react|svelte|vue|angular|xstate|panel|indexeddb|tabs|tokens|node|rivet|drizzle|local-first|otel/;
    const subpaths = entries().map(([subpath]) => subpath.slice(1)).filter((path) =>
      !needMore.test(path)
    );
    writeFileSync(
      join(cwd, "all.ts"),
      subpaths.map((path) => `import "@greenroom/actors${path}";`).join("\n"),
    );
    await output(runtimes.deno, ["check", "all.ts"], { cwd });
  });

  for (const [age, compiler] of Object.entries(compilers)) {
    for (const [module, moduleResolution] of [["nodenext", "nodenext"], ["esnext", "bundler"]]) {
      it(`type-checks with the ${age} TypeScript and ${moduleResolution} resolution`, () => {
        for (const name of TYPE_CASES) {
          cpSync(join(root, "tests/types/cases", name), join(consumer, name));
        }
        const emit = { noEmit: false, declaration: true, outDir: "out" };
        return compile(compiler, consumer, TYPE_CASES, { module, moduleResolution, ...emit });
      });
    }
  }

  it("passes attw", () => {
    const attw = join(root, "tests/node_modules/@arethetypeswrong/cli/dist/index.js");
    // The package is ESM by design; the tests above show that require() loads it.
    const flags = ["--ignore-rules", "cjs-resolves-to-esm", "--no-definitely-typed"];
    return output(process.execPath, [attw, tarball, ...flags]);
  });

  it("is the same when installed from git, which takes under three minutes", async () => {
    const cwd = join(outside, "repository");
    for (const file of projectFiles()) cpSync(join(root, file), join(cwd, file));
    const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
    for (
      const args of [["init"], ["add", "."], [...identity, "commit", "--no-gpg-sign", "-m", "Copy"]]
    ) {
      await output("git", args, { cwd });
    }
    const fromGit = join(outside, "from-git");
    const options = { timeout: 180_000, env: { npm_config_allow_git: "all" } };
    await installInto(fromGit, `git+${pathToFileURL(cwd)}`, options);
    assert.deepEqual(installedFiles(fromGit), installedFiles(consumer));
    assert.equal(await output(runtimes.node20, ["import.js"], { cwd: fromGit }), EXPECTED);
  });
});
