import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import process from "node:process";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { main } from "../../../cli/src/main.ts";
import { compilers, root } from "../../../scripts/project.mjs";
import { output } from "../../support/shell.ts";

// Outside the repository, whose own manifests the CLI would find. The library and the frameworks
// are one folder up from each project, as in a workspace.
const outside = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "greenroom cli ")));
fs.symlinkSync(join(root, "tests/node_modules"), join(outside, "node_modules"), "junction");
after(() => fs.rmSync(outside, { recursive: true, force: true }));

export const STRICTEST = {
  strict: true,
  noEmit: true,
  target: "es2022",
  module: "nodenext",
  allowImportingTsExtensions: true,
  verbatimModuleSyntax: true,
  exactOptionalPropertyTypes: true,
  noImplicitOverride: true,
  noImplicitReturns: true,
  noPropertyAccessFromIndexSignature: true,
  noUncheckedIndexedAccess: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  skipLibCheck: true,
  types: [],
};

/** A project on disk: plain TypeScript with a src folder, unless `files` says otherwise. */
export class Project {
  root = fs.mkdtempSync(join(outside, "my app "));

  constructor(files = {}) {
    this.write({
      "package.json": { name: "shop", type: "module" },
      "tsconfig.json": { compilerOptions: STRICTEST },
      "src/main.ts": "export {};\n",
      ...files,
    });
  }

  /** One in which these commands have run, after `init`. */
  static async after(commands = [], files = {}) {
    const project = new Project(files);
    for (const command of ["init", ...commands]) await project.ok(command);
    return project;
  }

  /** An object is written as JSON, and `null` not at all. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      if (content === null) continue;
      const isJson = content.constructor === Object;
      fs.mkdirSync(dirname(this.at(name)), { recursive: true });
      fs.writeFileSync(this.at(name), isJson ? JSON.stringify(content, null, 2) : content);
    }
  }

  at(name) {
    return join(this.root, name);
  }

  read(name) {
    return fs.readFileSync(this.at(name), "utf8");
  }

  replace(name, old, text) {
    assert.ok(this.read(name).includes(old), `${name} has no ${old}`);
    this.write({ [name]: this.read(name).replace(old, () => text) });
  }

  /** Every file's bytes and every folder, by path. */
  contents() {
    const entries = fs.readdirSync(this.root, { recursive: true, withFileTypes: true });
    return Object.fromEntries(entries.map((entry) => {
      const path = join(entry.parentPath, entry.name);
      return [relative(this.root, path), entry.isFile() ? fs.readFileSync(path, "latin1") : null];
    }));
  }

  run(command, { cwd = ".", userAgent } = {}) {
    const args = Array.isArray(command) ? command : command.split(" ");
    return main(args, { cwd: this.at(cwd), interactive: false, userAgent });
  }

  async ok(command, options) {
    const { exitCode, text } = await this.run(command, options);
    assert.equal(exitCode, 0, text);
    return text;
  }

  /** The command must end with this code and a matching text, and change nothing. */
  async leavesAlone(command, code, pattern) {
    const before = this.contents();
    const { exitCode, text } = await this.run(command);
    assert.match(text, pattern);
    assert.equal(exitCode, code, text);
    assert.deepEqual(this.contents(), before);
    return text;
  }

  async list() {
    return JSON.parse(await this.ok("list --json")).actors;
  }

  typeCheck(compiler = compilers.newest) {
    return output(process.execPath, [compiler, "-p", this.root]);
  }

  import(name = "src/actors/index.ts") {
    return import(pathToFileURL(this.at(name)).href);
  }
}

/** The code of the printed step that begins with `text`. */
export function snippet(printed, text) {
  const step = printed.split(/^\d+\. /m).find((step) => step.startsWith(text));
  return step.split("\n").slice(1).join("\n");
}

/** The path of a generated actor's file. */
export function actorFile(name, ending = ".ts") {
  return `src/actors/${name}/${name}-actor${ending}`;
}

/** Runs `body` with what generated code takes for a page. It gets the stored texts. */
export async function inPage(body) {
  const texts = new Map();
  const localStorage = {
    getItem: (key) => texts.get(key),
    setItem: (key, text) => void texts.set(key, text),
    removeItem: (key) => void texts.delete(key),
  };
  Object.assign(globalThis, { document: {}, localStorage });
  try {
    await body(texts);
  } finally {
    delete globalThis.document;
    delete globalThis.localStorage;
  }
}
