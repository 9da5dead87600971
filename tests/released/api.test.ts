import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { describe, it } from "node:test";
import { compilers, root } from "../../scripts/project.mjs";
import { compile } from "../support/compile.ts";
import { scratchFolder } from "../support/scratch.ts";
import { output } from "../support/shell.ts";
import { expectOnlyGains, exportsIn } from "./support/gains.ts";
import { entriesOf } from "./support/library.js";
import { releases } from "./support/versions.ts";

const current = { source: root, folder: root };
const read = ({ source }, file) => readFileSync(join(source, file), "utf8");
const pagesOf = ({ source }) =>
  readdirSync(join(source, "docs"), { recursive: true })
    .filter((file) => file.endsWith(".md")).sort().map((file) => join("docs", file));

function errorCodes(version) {
  const page = read(version, pagesOf(version).find((file) => file.endsWith("errors.md")));
  return [...page.matchAll(/^\| `([A-Z_]+)`/gm)].map(([, code]) => code);
}

/** Writes the examples of a release's manual to `folder`. CONTRIBUTING.md explains their marks. */
function writeExamples(release, folder) {
  const programs = [];
  for (const page of ["README.md", ...pagesOf(release)]) {
    const blocks = read(release, page).matchAll(/^```(tsx?)\b(.*)\n([^]*?)^```$/gm);
    for (const [, language, marks, code] of blocks) {
      if (/\b(app|tutorial)=/.test(marks)) continue;
      const numbered = `${page.replaceAll(/\W/g, "_")}_${programs.length}.${language}`;
      const file = join(folder, marks.match(/file=(\S+)/)?.[1] ?? numbered);
      if (!marks.includes("continued")) programs.push({ file, code: "export {};\n", runs: true });
      programs.at(-1).code += code;
      programs.at(-1).runs &&= !marks.includes("no-run");
    }
  }
  for (const { file, code } of programs) writeFileSync(file, code);
  return programs;
}

for (const release of releases) {
  describe(`the API, since ${release.name}`, () => {
    it("has every entry, export and error code", () => {
      const [before, now] = [release, current].map((version) => [
        ...Object.keys(entriesOf(version.folder)),
        ...errorCodes(version),
        ...exportsIn(read(version, "public_api.txt")).flatMap(({ subpath, name, isType }) =>
          isType ? [`${subpath} ${name}`] : [`${subpath} ${name}`, `${subpath} ${name}, as a value`]
        ),
      ]);
      assert.ok(before.includes(". defineActor, as a value") && before.includes("TIMEOUT"));
      assert.deepEqual(before.filter((one) => !now.includes(one)), []);
    });

    it("has every member and option, and requires no new one", () =>
      expectOnlyGains(release, current));

    // Code in tests/ gets this build when it imports the package by name.
    it("passes the release's type tests", () => {
      const folder = scratchFolder("released_types");
      cpSync(join(release.source, "tests/types/cases"), folder, { recursive: true });
      const options = { skipLibCheck: true, noImplicitOverride: true };
      return compile(compilers.newest, folder, readdirSync(folder), options);
    });

    it("compiles and runs the examples of the release's manual", async () => {
      const cwd = scratchFolder("released_examples");
      const programs = writeExamples(release, cwd);
      const hot = "hot?: { accept(path: string, swap: (next?: any) => void): void }";
      writeFileSync(join(cwd, "vite.d.ts"), `interface ImportMeta { ${hot} }`);
      await compile(compilers.newest, cwd, readdirSync(cwd), {
        lib: ["esnext", "dom"],
        types: ["node"],
        skipLibCheck: true,
        allowImportingTsExtensions: true,
        module: "esnext",
        moduleResolution: "bundler",
        jsx: "react-jsx",
        experimentalDecorators: true,
      });
      const files = programs.filter(({ runs }) => runs).map(({ file }) => file);
      assert.ok(files.length > 20);
      const runner = join(import.meta.dirname, "support/examples.js");
      assert.match(await output(process.execPath, [runner, ...files], { cwd }), /All have run.$/);
    });
  });
}

describe("the comparison of two APIs", () => {
  it("finds each kind of loss, as from this code back to the first release", () =>
    assert.rejects(expectOnlyGains(current, releases[0]), ({ message }) => {
      assert.match(message, /^Lost<Old\d+\.ServeOptions.*"keepAliveMs"/m);
      assert.match(message, /^InCall<typeof Old\d+\.serve,.*"keepAliveMs"/m);
      assert.match(message, /^InMethods<Old\d+\.IActorRef/m);
      assert.match(message, /has no exported member (named )?'\w+'/);
      return true;
    }));
});
