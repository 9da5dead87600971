// Installs what is needed, builds, and runs every suite. Arguments narrow the run: a runtime's name
// picks that runtime, and anything else picks the test files whose path contains it.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { installTestTools } from "./install.mjs";
import { countTests } from "./junit.mjs";
import { root, runtimes } from "./project.mjs";
import { run, succeeds } from "./run.mjs";

/** The folders of tests/ that mirror the source. They run on every runtime. */
const PORTABLE = ["core", "adapters", "bridge", "devtools"];
/** These drive a browser, a compiler or npm, so running them once is enough. */
const DRIVERS = ["types", "project", "browser", "package"];
const SUITE_LIMIT_MS = 7 * 60_000;

const report = join(root, ".cache/report.xml");
const flags = {
  deno: ["test", "-A", "--no-check", "--reporter=dot", `--junit-path=${report}`],
  node: [
    "--test",
    "--test-concurrency=1",
    "--test-timeout=300000",
    "--test-reporter=dot",
    "--test-reporter-destination=stdout",
    "--test-reporter=junit",
    `--test-reporter-destination=${report}`,
  ],
  bun: [
    "test",
    "--timeout=120000",
    "--only-failures",
    "--reporter=junit",
    `--reporter-outfile=${report}`,
  ],
};

const words = process.argv.slice(2);
const chosen = words.filter((word) => word in flags);
const patterns = words.filter((word) => !(word in flags));

function testFiles(folders) {
  return folders
    .filter((folder) => existsSync(join(root, "tests", folder)))
    .flatMap((folder) =>
      readdirSync(join(root, "tests", folder), { recursive: true })
        .map((file) => `./tests/${folder}/${file.replaceAll("\\", "/")}`)
    )
    .filter((file) => file.endsWith(".test.ts"))
    .filter((file) => !patterns.length || patterns.some((pattern) => file.includes(pattern)))
    .sort();
}

function runSuite(runtime, folders) {
  const files = testFiles(folders);
  if (!files.length || (chosen.length && !chosen.includes(runtime))) return [];
  console.log(`\n${runtime}: ${files.length} files in ${folders.join(", ")}`);
  rmSync(report, { force: true });
  const ok = succeeds(runtimes[runtime], [...flags[runtime], ...files], {
    timeout: SUITE_LIMIT_MS,
  });
  const { passed, failed } = countTests(existsSync(report) ? readFileSync(report, "utf8") : "");
  if (!failed.length && !(ok && passed)) failed.push("the run itself");
  return [{ runtime, passed, failed }];
}

installTestTools();
run(process.execPath, ["scripts/build.mjs"]);
mkdirSync(join(root, ".cache"), { recursive: true });

const portable = Object.keys(flags).flatMap((runtime) => runSuite(runtime, PORTABLE));
const suites = [...portable, ...runSuite("node", DRIVERS)];
const failures = suites.flatMap(({ runtime, failed }) =>
  failed.map((name) => `${runtime}: ${name}`)
);
const totals = portable.map(({ passed, failed }) => passed + failed.length);
if (new Set(totals).size > 1) failures.push(`the runtimes ran ${totals.join(", ")} tests`);
if (!suites.length) failures.push(`no test matches ${words.join(" ")}`);

console.log();
for (const failure of failures) console.log(`FAILED ${failure}`);
const passed = suites.reduce((sum, suite) => sum + suite.passed, 0);
console.log(`${passed} passed, ${failures.length} failed`);
process.exitCode = failures.length ? 1 : 0;
