// Installs what is needed, builds, and runs the tests that the arguments pick (see test_plan.mjs).
import { spawn } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { installTestTools } from "./install.mjs";
import { countTests } from "./junit.mjs";
import { root, runtimes } from "./project.mjs";
import { quietEnv, run } from "./run.mjs";
import { suites } from "./suites.mjs";
import { planRuns } from "./test_plan.mjs";

const SUITES_AT_ONCE = 2;
const LIMITS = { runMs: 9 * 60_000, testMs: 5 * 60_000 };
const LONG_LIMITS = { runMs: 120 * 60_000, testMs: 60 * 60_000 };

const testEnv = {
  ...process.env,
  ...quietEnv,
  // A desktop may have set BROWSER for its own ends.
  BROWSER: "chromium",
  // Each file and each program that it starts is a process, and without this, stripping the
  // source's types is most of what such a process does.
  NODE_COMPILE_CACHE: join(root, ".cache/compiled"),
};

const flags = {
  deno: (report) => ["test", "-A", "--no-check", "--reporter=dot", `--junit-path=${report}`],
  node: (report, testMs) => [
    "--test",
    "--test-concurrency=1",
    `--test-timeout=${testMs}`,
    "--test-reporter=dot",
    "--test-reporter-destination=stdout",
    "--test-reporter=junit",
    `--test-reporter-destination=${report}`,
  ],
  bun: (report, testMs) => [
    "test",
    `--timeout=${testMs}`,
    "--only-failures",
    "--reporter=junit",
    `--reporter-outfile=${report}`,
  ],
};

/** As paths in tests/. Installed packages are left out. */
function testFiles(folder = "") {
  return readdirSync(join(root, "tests", folder), { withFileTypes: true })
    .filter(({ name }) => name !== "node_modules" && name[0] !== ".")
    .flatMap((entry) =>
      entry.isDirectory() ? testFiles(`${folder}${entry.name}/`) : `${folder}${entry.name}`
    )
    .filter((file) => file.endsWith(".test.ts"))
    .sort();
}

/** Resolves to whether the command succeeded. Its output is kept, to be shown if it did not. */
function captured(output, command, args, { env, timeout }) {
  const child = spawn(command, args, {
    cwd: root,
    stdio: ["ignore", "pipe", "pipe"],
    timeout,
    env: { ...testEnv, ...env },
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => output.push(chunk));
  }
  child.on("error", (error) => output.push(`${error.message}\n`));
  // A process that it has left behind may hold the pipes for ever.
  child.on(
    "exit",
    () => setTimeout(() => (child.stdout.destroy(), child.stderr.destroy()), 2_000).unref(),
  );
  return new Promise((resolve) => child.on("close", (status) => resolve(status === 0)));
}

async function runSuite({ name, pace, title, files }) {
  const { runtime, args = [], env, prepare } = suites[name];
  const { runMs: timeout, testMs } = pace === "long" ? LONG_LIMITS : LIMITS;
  const [report, start, output] = [join(root, `.cache/${title}.xml`), Date.now(), []];
  rmSync(report, { force: true });
  const command = [
    ...flags[runtime](report, testMs),
    ...args,
    // A process for each file doubles the time. Slow files measure the heap, and need their own.
    ...name === "node" && pace === "quick" ? ["--test-isolation=none"] : [],
    ...runtime === "deno" && pace === "quick"
      ? ["tests/support/in_one_isolate.ts", "--", ...files]
      : files.map((file) => `./tests/${file}`),
  ];
  const ok = (!prepare ||
    await captured(output, process.execPath, ["scripts/suites.mjs", name], { timeout })) &&
    await captured(output, runtimes[runtime], command, { env, timeout });
  console.log(`\n${title}: ${files.length} files in ${Math.round((Date.now() - start) / 1_000)} s`);
  if (!ok) { for (const chunk of output) process.stdout.write(chunk); }
  const { passed, failed } = countTests(existsSync(report) ? readFileSync(report, "utf8") : "");
  if (!failed.length && !(ok && passed)) failed.push("the run itself");
  return { name, title, passed, failed };
}

await installTestTools();
run(process.execPath, ["scripts/build.mjs"]);
mkdirSync(join(root, ".cache"), { recursive: true });

const words = process.argv.slice(2);
const waiting = planRuns(words, testFiles());
if (waiting.some(({ name }) => suites[name].chromium)) {
  // Here, once: one suite would start a browser that another has only half unpacked.
  const fetching =
    'import("./tests/browser/drivers/chromium.ts").then((driver) => driver.findChromium())';
  run(runtimes.node, ["-e", fetching]);
}
console.log(`Running ${waiting.map(({ title }) => title).join(", ")}`);
const results = [];
await Promise.all(Array.from({ length: SUITES_AT_ONCE }, async () => {
  for (let next; (next = waiting.shift());) results.push(await runSuite(next));
}));

const failures = results.flatMap(({ title, failed }) => failed.map((test) => `${title}: ${test}`));
const totals = Object.keys(flags).map((runtime) =>
  results.filter(({ name }) => name === runtime)
    .reduce((sum, { passed, failed }) => sum + passed + failed.length, 0)
).filter(Boolean);
if (new Set(totals).size > 1) failures.push(`the runtimes ran ${totals.join(", ")} tests`);
// A suite may be empty, but a word that picks nothing is a mistake.
if (!results.length && !words.every((word) => word in suites || word === "long")) {
  failures.push(`no test matches ${words.join(" ")}`);
}

console.log();
for (const failure of failures) console.log(`FAILED ${failure}`);
const passed = results.reduce((sum, suite) => sum + suite.passed, 0);
console.log(`${passed} passed, ${failures.length} failed`);
process.exitCode = failures.length ? 1 : 0;
