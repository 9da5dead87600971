import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import { describe, it } from "node:test";
import { connect } from "@greenroom/actors/client";
import { root, runtimes } from "../../scripts/project.mjs";
import { until } from "../support/async.ts";
import { output } from "../support/shell.ts";
import { toolchain } from "./support/app.ts";
import { Project, snippet, STRICTEST } from "./support/project.ts";

const ENV = {
  PATH: [
    ...[runtimes.node, runtimes.deno].map(dirname),
    ...[join(root, "tests"), toolchain].map((folder) => join(folder, "node_modules/.bin")),
    process.env.PATH,
  ].join(delimiter),
  ACTORS_SIGNING_KEY: "k".repeat(32),
  ACTORS_ORIGINS: "http://localhost:5173, http://localhost:3000",
  PORT: "0",
  NO_COLOR: "1",
};

/** A printed command, for a shell. Without `npx`, which would fetch what it does not find. */
const inShell = (command) => ["-c", `exec ${command.trim().replace(/^npx /, "")}`];

const run = ({ root }, command, env) =>
  output("sh", inShell(command), { cwd: root, env: { ...ENV, ...env }, timeout: 60_000 });

/** Runs `body` with the server's URL, and then expects a clean end on `signal`. */
async function serving({ root }, command, signal, body) {
  const env = { ...process.env, ...ENV };
  const options = { cwd: root, env, timeout: 60_000, killSignal: "SIGKILL" };
  const server = spawn("sh", inShell(command), options);
  const closed = once(server, "close");
  let log = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (text) => log += text);
  try {
    const [url] = await until(() => {
      assert.equal(server.exitCode, null, log);
      return log.match(/http:\/\/127\.0\.0\.1:\d+/);
    });
    await body(url);
  } finally {
    server.kill(signal);
    await closed;
  }
  assert.equal(server.exitCode, 0, log);
}

async function asClient(url, token, body) {
  const remote = connect(url, { token, timeoutMs: 20_000, onError() {} });
  await body(remote).finally(() => remote.close());
}

const codeOf = async (asking) => (await asking)[1]?.errcode;

describe("add server", () => {
  const ODD = "-it's $(my) `logic`";
  for (
    const [name, files, dir, launcher] of [
      ["Node, in a folder whose name means something to a shell", {}, ODD, /^node '\.\/-it/],
      ["Node, in a JavaScript project", { "tsconfig.json": null, "package.json": {} }, "a", /tsx/],
      ["Bun", { "bun.lock": "", "tsconfig.json": null }, "a", /^bun a/],
      [
        "Deno",
        { "deno.lock": { version: "5" }, "tsconfig.json": null },
        "a",
        /^deno run -A --sloppy-imports a/,
      ],
    ]
  ) {
    it(`serves by the printed steps, denies the rest, and stores: ${name}`, async () => {
      const project = new Project(files);
      await project.ok(["init", `--dir=${dir}`]);
      await project.ok("add workflow order");
      const printed = await project.ok("add server");
      const [start, mint] = ["Start", "Get a token"].map((step) => snippet(printed, step).trim());
      assert.match(start, launcher);
      const token = await run(project, mint);

      await serving(project, start, "SIGTERM", async (url) => {
        await asClient(url, token, async (remote) => {
          const notebook = remote.ref("notebook", "first");
          assert.deepEqual(await notebook.ask("write", "Hello"), [undefined, null]);
          assert.equal(await codeOf(notebook.ask("write", 1)), "NOT_TEXT");
          for (
            const refused of [
              notebook.ask("other"),
              notebook.send("write", "x"),
              notebook.destroy(),
              notebook.waitFor("other"),
              remote.ref("notebook", "second").ask("write", "x"),
              remote.ref("order", "first").ask("start"),
            ]
          ) assert.equal(await codeOf(refused), "FORBIDDEN");
        });
        const statusOf = async (headers) =>
          (await fetch(`${url}/notebook/first/snapshot?topic=text`, { headers })).status;
        const from = (origin) => statusOf({ authorization: `Bearer ${token}`, origin });
        assert.deepEqual(
          [await statusOf({}), await from("http://localhost:3000"), await from("http://localhost")],
          [401, 200, 403],
        );
      });
      await serving(project, start, "SIGINT", (url) =>
        asClient(url, token, async (remote) => {
          assert.deepEqual(await remote.ref("notebook", "first").waitFor("text"), ["Hello", null]);
        }));
    });
  }

  it("does not start with a setting that is missing or wrong, and names it", async () => {
    const project = await Project.after(["add server --runtime bun"]);
    for (const [name, value] of [["ACTORS_SIGNING_KEY", ""], ["PORT", "http"]]) {
      const starting = run(project, "bun src/actors/server/main.ts", { [name]: value });
      await assert.rejects(starting, new RegExp(`error: Set ${name} to`));
    }
    assert.equal(existsSync(project.at("actors.db")), false);
  });

  it("names each package that is missing once, and keeps the server out of the barrel", async () => {
    const project = await Project.after([], { "package.json": { dependencies: { jose: "*" } } });
    const barrel = project.read("src/actors/index.ts");
    const installs = (await project.ok("add server")).match(/npm install .*/g);
    assert.deepEqual(installs, ["npm install ws", "npm install -D @types/node"]);
    assert.equal(project.read("src/actors/index.ts"), barrel);
  });

  it("keeps rules that have been edited, and with --force the other actors", async () => {
    const project = await Project.after(["add workflow order", "add server"]);
    project.replace("src/actors/server/rules.ts", '["write"]', "[]");
    await project.leavesAlone("add server", 0, /Kept +src\/actors\/server\/rules.ts/);
    assert.match(await project.ok("add server --force"), /^Updated \S+rules.ts\n\n/);
    const { serverActors } = await project.import("src/actors/server/actors.ts");
    assert.deepEqual(Object.keys(serverActors), ["order", "notebook"]);
  });
});

describe("add workflow", () => {
  it("runs on the server by the printed steps, which type-check, through a restart", async () => {
    const compilerOptions = { ...STRICTEST, lib: ["es2022"] };
    const project = await Project.after([], { "tsconfig.json": { compilerOptions } });
    const server = await project.ok("add server");
    const workflow = await project.ok("add workflow OrderWorkflow");
    const [main, rules] = ["main", "rules"].map((name) => `src/actors/server/${name}.ts`);
    project.replace(rules, "Permission[] = [", `Permission[] = [${snippet(workflow, "Clients")}`);
    project.write({
      [main]: project.read(main) + snippet(workflow, "Start a run"),
      "src/main.ts": snippet(server, "Connect"),
    });
    for (const runtime of ["bun", "deno"]) {
      await project.ok(`init --dir src/${runtime}`);
      await project.ok(`add server --dir src/${runtime} --runtime ${runtime}`);
    }
    await project.typeCheck();

    const start = snippet(server, "Start");
    const token = await run(project, snippet(server, "Get a token").replace("notebook", "order"));
    const withOrder = (body) =>
      serving(
        project,
        start,
        "SIGTERM",
        (url) => asClient(url, token, (remote) => body(remote.ref("order", "first"))),
      );
    const reaches = async (order, topic, value) =>
      assert.deepEqual(await order.waitFor(topic, (now) => now === value), [value, null]);
    await withOrder(async (order) => {
      await reaches(order, "stage", "booked");
      assert.equal(await codeOf(order.ask("cancel")), "FORBIDDEN");
    });
    await withOrder(async (order) => {
      await order.ask("approved", { by: "u1" });
      await reaches(order, "status", "done");
    });
  });

  it("and add server write tests that pass on Bun, and fail when the code is wrong", async () => {
    const project = await Project.after(["add server"], { "bun.lock": "" });
    const test = `${snippet(await project.ok("add workflow order"), "Run its test").trim()} 2>&1`;
    assert.match(await run(project, test), / 3 pass/);
    project.replace("src/actors/server/rules.ts", "listed && ", "");
    const file = "src/actors/server/order/order-workflow.ts";
    project.replace(file, "approvedBy: approval.by", 'approvedBy: ""');
    project.replace(file, "bookings.delete", "bookings.has");
    await assert.rejects(run(project, test), / 3 fail/);
  });

  it("offers a server if there is none, and takes any spelling for one name", async () => {
    const project = await Project.after();
    assert.match(await project.ok("add workflow SignUp"), /npx @greenroom\/cli add server\n/);
    for (const name of ["sign-up", "signup", "sign_up_workflow"]) {
      await project.leavesAlone(`add workflow ${name}`, 0, /^Nothing to change.$/);
    }
    await project.ok("add server");
    assert.doesNotMatch(await project.ok("add workflow other --test none"), /add server|test/);
  });

  it("may have a reserved word for a name, or that of one of the server's files", async () => {
    const names = ["class", "constructor", "actors", "main", "rules", "define"];
    const project = await Project.after(["add server", ...names.map((n) => `add workflow ${n}`)]);
    const { serverActors } = await project.import("src/actors/server/actors.ts");
    assert.deepEqual(Object.keys(serverActors), ["notebook", ...names]);
  });

  it("refuses a bad or taken name, and says what to add to a table that it cannot edit", async () => {
    const project = await Project.after(["add server"]);
    await project.leavesAlone("add workflow", 2, /Name the workflow/);
    await project.leavesAlone(["add", "workflow", 'a"b'], 2, /cannot be the workflow's name/);
    await project.leavesAlone("add workflow notebook --force", 3, /name is taken/);
    project.write({ "src/actors/server/actors.ts": "export const serverActors = load();\n" });
    await project.leavesAlone(
      "add workflow order",
      5,
      /order: OrderWorkflow, \/\/ in serverActors/,
    );
  });
});
