import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import { before, describe, it } from "node:test";
import { readJson, runtimes } from "../../scripts/project.mjs";
import { output } from "../support/shell.ts";
import { installCli } from "./support/packed.ts";
import { actorFile, Project } from "./support/project.ts";

const installed = new Project();
let bin;
before(async () => bin = await installCli(installed.root));

describe("the packed CLI", () => {
  const under = (node) => ({ PATH: [dirname(node), process.env.PATH].join(delimiter) });
  const RUNNERS = {
    "npx on Node 20": ["npx", ["--no", "--", "@greenroom/cli"], under(runtimes.node20)],
    "npx on Node 24": ["npx", ["--no", "--", "@greenroom/cli"], under(runtimes.node)],
    "bunx": [runtimes.bun, ["x", "--bun", "--no-install", "@greenroom/cli"]],
    "Deno": [runtimes.deno, ["run", "-A", "npm:@greenroom/cli"]],
  };
  const COMMANDS = ["add actor cart --class", "enhance cart --add-validation --add-persistence"];

  for (const [name, [command, prefix, env]] of Object.entries(RUNNERS)) {
    it(`writes the same files under ${name}, and fails when it must`, async () => {
      // A lock file, or the package manager that runs the CLI would decide the test's runner.
      const files = { "package-lock.json": {} };
      const project = await Project.after(COMMANDS.slice(0, 1), files);
      const expected = await Project.after(COMMANDS, files);
      const run = (args) =>
        output(command, [...prefix, ...args.split(" "), "--cwd", project.root], {
          cwd: installed.root,
          env: { ...env, npm_config_update_notifier: "false" },
        });
      await run(COMMANDS[1]);
      assert.deepEqual(project.contents(), expected.contents());
      await assert.rejects(run("init --framework vue"), /These files exist/);
    });
  }

  it("has the version of its manifest, and brings no copy of the library", async () => {
    const { version, dependencies } = readJson("cli/package.json");
    assert.equal(await output(runtimes.node20, [bin, "--version"]), version);
    assert.ok(!("@greenroom/actors" in dependencies));
  });

  it("never waits for a standard input that stays open and is no terminal", async () => {
    const { root: cwd } = new Project();
    for (const [args, code] of [["init", 0], ["add actor", 2], ["add middleware", 0]]) {
      const child = spawn(runtimes.node20, [bin, ...args.split(" ")], { cwd, timeout: 30_000 });
      let errors = "";
      child.stderr.on("data", (text) => errors += text);
      assert.deepEqual(await once(child, "close"), [code, null]);
      assert.equal(errors !== "", code !== 0, errors);
    }
  });
});

describe("at a terminal", () => {
  const [ENTER, DOWN, CONTROL_C] = ["\r", "\x1b[B", "\x03"];

  async function talk(project, args, dialogue, runtime = [runtimes.node20]) {
    const script = JSON.stringify([[...runtime, bin, ...args.split(" ")], dialogue]);
    const driver = join(import.meta.dirname, "support/terminal.ts");
    const result = JSON.parse(await output(runtimes.bun, [driver, script], { cwd: project.root }));
    assert.deepEqual(result.unasked, [], result.screen);
    return result;
  }

  it("init confirms the framework, and asks for the folder and for DevTools", async () => {
    const project = new Project({ "package.json": { dependencies: { react: "*", vite: "*" } } });
    const { exitCode } = await talk(project, "init", [
      ["Set up for React with Vite?", "n"],
      ["Which framework", DOWN + ENTER],
      ["Where do actors live?", `src/my logic${ENTER}`],
      ["DevTools", "n"],
    ]);
    assert.equal(exitCode, 0);
    assert.match(project.read("src/my logic/composables.ts"), /actorsPlugin/);
    assert.doesNotMatch(project.read("src/my logic/system.ts"), /DevTools/);
  });

  it("asks again after a bad name, and for whatever else is not given", async () => {
    const project = await Project.after();
    await talk(project, "add actor", [
      ["called?", `2${ENTER}`],
      ["must begin with a letter", `\x7fcart${ENTER}`],
    ], [runtimes.deno, "run", "-A"]);
    await talk(project, "enhance", [["Which actor?", ENTER], ["Add what?", ` ${ENTER}`]]);
    await talk(project, "add middleware", [
      ["Which middleware?", DOWN.repeat(3) + ENTER],
      ["called?", `audit${ENTER}`],
    ], [runtimes.bun]);
    assert.match(project.read(actorFile("cart")), /persistTo/);
    assert.doesNotMatch(project.read(actorFile("cart")), /validated/);
    assert.match(project.read("src/actors/system.ts"), /auditMiddleware\(\)/);
  });

  it("writes nothing when cancelled, and asks nothing that a flag has answered", async () => {
    const project = new Project();
    const cancelled = await talk(project, "init", [["Set up", ENTER], ["Where", CONTROL_C]]);
    assert.equal(cancelled.exitCode, 130);
    assert.equal(existsSync(project.at("src/actors")), false);
    for (const flags of ["--yes", "--framework vue --dir lib --no-devtools"]) {
      assert.equal((await talk(project, `init ${flags}`, [])).exitCode, 0);
    }
  });
});
