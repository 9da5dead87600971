// Where things are. Scripts are plain JavaScript because Node 20 has to run them on a fresh clone.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

export function readJson(path) {
  return JSON.parse(readFileSync(join(root, path), "utf8"));
}

/** The package's entries, as `[subpath, source file]`, from deno.json. */
export function entries() {
  return Object.entries(readJson("deno.json").exports);
}

const exe = process.platform === "win32" ? ".exe" : "";

/** The runtimes that `tests/package.json` installs. */
export const runtimes = {
  deno: join(root, `tests/node_modules/deno/deno${exe}`),
  node: join(root, `tests/node_modules/node24/bin/node${exe}`),
  node20: join(root, `tests/node_modules/node20/bin/node${exe}`),
  bun: join(root, "tests/node_modules/bun/bin/bun.exe"),
};

/** Scripts to run with Node. */
export const compilers = {
  newest: join(root, "node_modules/typescript/bin/tsc"),
  oldest: join(root, "tests/node_modules/typescript-oldest/bin/tsc"),
};
