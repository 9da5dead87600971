import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { describe, it } from "node:test";
import ts from "typescript-oldest";
import { PAGE_SCRIPT_FILE, pageScriptSource } from "../../scripts/inspector_page.mjs";
import { countTests } from "../../scripts/junit.mjs";
import { readJson, root } from "../../scripts/project.mjs";
import { publicApi } from "../../scripts/public_api.mjs";
import { syncedManifest } from "../../scripts/sync_manifest.mjs";
import { projectFiles } from "../support/project_files.ts";

const MAY_IMPORT = {
  "core": ["core"],
  "mod.ts": ["core"],
  "bridge": ["core", "bridge"],
  "adapters": ["core", "bridge", "adapters"],
  "devtools": ["core", "devtools"],
};

/** The panel's frameworks, and the guarded `process.env.NODE_ENV` that bundlers replace. */
const EXCEPTIONS = {
  "devtools/panel/preact.ts": ["preact", "preact/hooks"],
  "devtools/react.ts": ["process", "process", "react"],
};

const read = (file) => readFileSync(join(root, file), "utf8");
const layerOf = (file) => file.split("/")[0];
const sources = projectFiles().filter((file) =>
  layerOf(file) in MAY_IMPORT && file.endsWith(".ts")
);

/** What a file imports, types included. */
const specifiers = (file) =>
  ts.preProcessFile(read(file)).importedFiles.map(({ fileName }) => fileName);
const imports = new Map(sources.map((file) => [
  file,
  specifiers(file).filter((name) => name[0] === ".").map((name) => posix.join(file, "..", name)),
]));

/** An import counts between the two files or folders at which the paths part. */
function findCycle(imports) {
  const edges = new Map();
  for (const [file, targets] of imports) {
    for (const target of targets) {
      const paths = [file, target].map((path) => path.split("/"));
      const depth = paths[0].findIndex((part, index) => part !== paths[1][index]) + 1;
      const [from, to] = paths.map((parts) => parts.slice(0, depth).join("/"));
      edges.set(from, [...edges.get(from) ?? [], to]);
    }
  }
  const clean = new Set();
  function visit(nodes, path) {
    for (const node of nodes) {
      if (path.includes(node)) return [...path, node].join(" -> ");
      const cycle = !clean.has(node) && visit(edges.get(node) ?? [], [...path, node]);
      if (cycle) return cycle;
      clean.add(node);
    }
  }
  return visit(edges.keys(), []);
}

function identifiers(node) {
  if (ts.isIdentifier(node)) return [node.text];
  const found = [];
  node.forEachChild((child) => void found.push(...identifiers(child)));
  return found;
}

describe("the source", () => {
  it("imports in one direction", () => {
    assert.ok(imports.get("mod.ts").includes("core/actor/actor.ts"));
    for (const [file, targets] of imports) {
      for (const target of targets) {
        assert.ok(MAY_IMPORT[layerOf(file)].includes(layerOf(target)), `${file} imports ${target}`);
      }
    }
  });

  it("has no import cycle between files or folders, at any depth, not even of types", () => {
    assert.equal(findCycle(imports), undefined);
    const tangled = new Map([["a/b/one.ts", ["a/c/one.ts"]], ["a/c/two.ts", ["a/b/d/two.ts"]]]);
    assert.equal(findCycle(tangled), "a/b -> a/c -> a/b");
  });

  it("uses only web-standard APIs outside adapters/", () => {
    for (const file of sources.filter((file) => layerOf(file) !== "adapters")) {
      const names = identifiers(ts.createSourceFile(file, read(file), ts.ScriptTarget.Latest));
      const foreign = [
        ...names.filter((name) => ["Deno", "Bun", "process", "Buffer"].includes(name)),
        ...specifiers(file).filter((name) => name[0] !== "."),
      ];
      assert.deepEqual(foreign, EXCEPTIONS[file] ?? [], file);
    }
  });
});

describe("the manifests", () => {
  it("package.json says what deno.json says (npm run sync)", () => {
    assert.deepEqual(readJson("package.json"), syncedManifest());
  });

  it("public_api.txt says what the build exports (npm run sync)", () => {
    assert.match(read("public_api.txt"), /^class ActorSystem .*\{$/m);
    assert.equal(publicApi(), read("public_api.txt"));
  });

  it("the inspector's page script is what its sources make (npm run sync)", () => {
    assert.ok(readFileSync(PAGE_SCRIPT_FILE, "utf8") === pageScriptSource());
  });

  it("there is no required dependency", () => {
    const { dependencies, peerDependencies = {}, peerDependenciesMeta, sideEffects } = readJson(
      "package.json",
    );
    assert.deepEqual([dependencies, sideEffects], [undefined, false]);
    for (const peer of Object.keys(peerDependencies)) {
      assert.ok(peerDependenciesMeta[peer].optional);
    }
  });

  it("lock files hold no address", () => {
    const locks = projectFiles().filter((file) => file.endsWith("package-lock.json"));
    assert.ok(locks.length > 1);
    for (const lock of locks) assert.doesNotMatch(read(lock), /"resolved":/, lock);
  });
});

describe("the test runner", () => {
  it("counts a skipped test as failed, and a group as nothing", () => {
    const report = `<testcase name="group" time="1"><failure/></testcase>
      <testcase name="group &gt; good" file="a>b"/>
      <testcase name="group &gt; also good">\n</testcase>
      <testcase name="group &gt; bad"><failure message="x">x</failure></testcase>
      <testcase name="skipped"><skipped /></testcase>`;
    assert.deepEqual(countTests(report), { passed: 2, failed: ["group &gt; bad", "skipped"] });
  });
});
