// The test suites. Run with one's name, this prepares what that suite needs beyond the usual.
import { rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { findFirefox } from "./firefox.mjs";
import { installAll, installWithPackage } from "./install.mjs";
import { compilers, root } from "./project.mjs";
import { run } from "./run.mjs";

/** The folders of tests/ that mirror the source. They run on every runtime. */
const PORTABLE = ["core/", "adapters/", "bridge/", "devtools/"];

/**
 * `files` are the starts of paths in tests/. The suite without them takes what no other does, so
 * that no file is left out. A `slow` suite runs only when it is named, and one that `repeats` runs
 * files of another a second time. The longest come first, so that they do not run alone at the end.
 */
export const suites = {
  cli: {
    runtime: "node",
    files: ["cli/"],
    slow: true,
    chromium: true,
    args: ["--test-concurrency=2"],
    async prepare() {
      await installAll("cli", "tests/cli/toolchain");
      rmSync(join(root, "cli/dist"), { recursive: true, force: true });
      run(process.execPath, [compilers.newest, "-p", "cli"]);
    },
  },
  engines: {
    runtime: "node",
    files: ["engines/"],
    slow: true,
    chromium: true,
    // They mostly wait, for alarms and for engines to give a process up. rivetkit never lets one end.
    args: ["--test-concurrency=2", "--test-force-exit"],
    prepare: () =>
      installWithPackage("examples/todo/cloudflare", "examples/todo/rivet", "tests/engines"),
  },
  kills: { runtime: "node", files: ["kills/"], slow: true, chromium: true },
  // Not beside `engines` in this list, since both install the to-do example's engines.
  board: {
    runtime: "node",
    files: ["board/"],
    slow: true,
    chromium: true,
    args: ["--test-concurrency=2"],
    prepare: () =>
      installWithPackage(
        "examples/board",
        "examples/todo/cloudflare",
        "examples/todo/rivet",
        "tests/engines",
      ),
  },
  firefox: {
    runtime: "node",
    files: ["browser/shop.", "browser/tabs.", "browser/devtools.", "browser/local_first."],
    slow: true,
    repeats: true,
    env: { BROWSER: "firefox" },
    prepare: findFirefox,
  },
  simulation: { runtime: "node", files: ["simulation/"], slow: true },
  // In one process, so that each build is loaded once.
  released: { runtime: "node", files: ["released/"], slow: true, args: ["--test-isolation=none"] },
  // These two drive a browser, a compiler or npm, so running them once is enough.
  browser: { runtime: "node", files: ["browser/"], chromium: true },
  tools: { runtime: "node", chromium: true },
  node: { runtime: "node", files: PORTABLE },
  deno: { runtime: "deno", files: PORTABLE },
  bun: { runtime: "bun", files: PORTABLE },
};

if (process.argv[1] === fileURLToPath(import.meta.url)) await suites[process.argv[2]].prepare();
