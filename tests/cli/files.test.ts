import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { commit } from "../../cli/src/files/commit.ts";
import { output } from "../support/shell.ts";
import { actorFile, inPage, Project } from "./support/project.ts";

const COMMANDS = [
  "init",
  "add actor cart",
  "add actor user --class",
  "enhance cart --add-validation",
  "enhance cart --add-persistence",
  "enhance user --add-persistence --add-validation",
  "add middleware auth",
  "add bridge",
  "add workflow order",
  "add server",
];
const sourcesOf = (project) =>
  Object.entries(project.contents()).filter(([name]) => /actors.*\.ts$/.test(name));

describe("nothing is lost", () => {
  it("a second run of any command changes nothing, at once or later", async () => {
    const project = new Project();
    for (const command of COMMANDS) {
      await project.ok(command);
      await project.leavesAlone(command, 0, /^Nothing to change.$/);
    }
    for (const command of COMMANDS) await project.leavesAlone(command, 0, /Nothing to change.$/);
  });

  it("a dry run changes nothing, and its diff is what a real run does", async () => {
    const files = { "src/main.ts": "export {};\r\n" };
    const [real, patched] = [new Project(files), new Project(files)];
    for (const command of COMMANDS) {
      const text = await patched.leavesAlone(`${command} --dry-run`, 0, /dry run/);
      patched.write({ "../dry.patch": `${text}\n` });
      await output("git", ["-c", "core.autocrlf=false", "apply", "../dry.patch"], {
        cwd: patched.root,
      });
      await real.ok(command);
      assert.deepEqual(patched.contents(), real.contents());
    }
  });

  it("a file of the user's is overwritten only with --force", async () => {
    const project = new Project();
    for (
      const [command, file] of [
        ["init", "src/actors/index.ts"],
        ["add actor cart", actorFile("cart", ".test.ts")],
        ["add middleware retry", "src/actors/middleware/retry-middleware.ts"],
        ["add bridge", "src/actors/bridge.ts"],
        ["add server", "src/actors/server/rules.ts"],
        ["add workflow order", "src/actors/server/order/order-workflow.ts"],
        ["enhance cart --add-persistence", "src/actors/browser-storage.ts"],
      ]
    ) {
      project.write({ [file]: "// Mine" });
      await project.leavesAlone(`${command} --yes`, 3, new RegExp(`${file}\nPass --force`));
      await project.ok(`${command} --force`);
      assert.doesNotMatch(project.read(file), /Mine/);
    }
    await project.leavesAlone("init --framework vue", 3, /Pass --force/);
  });

  it("a generated file that the user has changed is kept, and named", async () => {
    const project = await Project.after(["add actor cart"]);
    project.replace(actorFile("cart"), "count: 0", "count: 1");
    await project.leavesAlone("add actor cart", 0, /Kept +src\/actors\/cart\/cart-actor.ts/);
    await project.ok("add actor cart --force");
    assert.match(project.read(actorFile("cart")), /count: 0/);
    assert.equal((await project.list()).length, 1);
  });

  it("code that cannot be wired changes no file, and is printed", async () => {
    for (
      const [command, file, text, byHand] of [
        ["add actor cart", "register-actors.ts", "export {};", /defineActor.*new CartActor\(\)/s],
        ["add actor cart", "actor-address.ts", "export enum ActorAddress {}", /cart: "cart"/],
        ["add actor cart", "index.ts", "<<<<<<< HEAD", /Cannot parse.*export { CartActor }/s],
        [
          "add actor cart",
          "index.ts",
          "export const CartActor = 1;",
          /already exports another CartActor/,
        ],
        ["add middleware retry", "system.ts", "", /system.use\(retryMiddleware\(\)\)/],
      ]
    ) {
      const project = await Project.after();
      project.write({ [`src/actors/${file}`]: text });
      await project.leavesAlone(command, 5, byHand);
    }
  });

  it("a file that cannot be written leaves the others as they were", async () => {
    const project = await Project.after();
    fs.chmodSync(project.at("src/actors/index.ts"), 0o444);
    await project.leavesAlone("add actor cart", 1, /index.ts: it is read-only/);
    project.write({ "src/actors/cart": "a file" });
    await project.leavesAlone("add actor cart", 1, /Cannot write src\/actors\/cart\/cart-actor.ts/);
    fs.mkdirSync(project.at("src/actors/bridge.ts"));
    await project.leavesAlone("add bridge --force", 1, /a folder or a broken link/);
  });

  it("files that are in place already are put back when a later one fails", () => {
    const project = new Project({ "a.ts": "old" });
    const before = project.contents();
    const file = (text) => ({ text, encoding: "utf8", byteOrderMark: false });
    const change = (name, old) => ({
      name,
      path: project.at(name),
      before: old,
      after: file("new"),
    });
    // The third makes a folder where the second must go, which shows only when that is moved.
    const changes = [change("a.ts", file("old")), change("b"), change("b/c.ts")];
    assert.throws(() => commit(changes), /Cannot write b:/);
    assert.deepEqual(project.contents(), before);
  });

  it("an edit goes through a link, and keeps the file's mode", async () => {
    const project = await Project.after();
    fs.renameSync(project.at("src/actors/index.ts"), project.at("barrel.ts"));
    fs.symlinkSync(project.at("barrel.ts"), project.at("src/actors/index.ts"));
    fs.chmodSync(project.at("barrel.ts"), 0o640);
    await project.ok("add bridge");
    assert.match(project.read("barrel.ts"), /sharedActorRef/);
    assert.equal(fs.statSync(project.at("barrel.ts")).mode & 0o777, 0o640);
  });

  it("a package's name stays text in the code that has it", async () => {
    const unit = fc.constantFrom("'", '"', "\\", "`", "${a}", "\n", "\u2028", "*/", ";", "é", "$&");
    const names = fc.string({ unit, minLength: 1 });
    await fc.assert(
      fc.asyncProperty(names, fc.constantFrom("'a'", '"a"'), async (name, sample) => {
        const files = { "package.json": { name, type: "module" }, "src/main.ts": `f(${sample})` };
        const commands = ["add actor cart", "enhance cart --add-persistence", "add bridge"];
        const project = await Project.after(commands, files);
        await inPage(async (stored) => {
          const { actorRef, actorSystem } = await project.import();
          await actorRef(actorSystem(), "cart").ask("increment", 1);
          assert.deepEqual([...stored.keys()], [`${name}:cart`]);
        });
      }),
      { seed: 10, numRuns: 8 },
    );
  });
});

describe("the project's style", () => {
  it("is followed: CRLF, tabs, single quotes and no semicolons", async () => {
    const main = "\uFEFFimport 'node:fs'\r\nif (Math.random()) {\r\n\tconsole.log('a')\r\n}\r\n";
    const project = await Project.after(COMMANDS, { "src/main.ts": main });
    assert.ok(sourcesOf(project).length > 10);
    for (const [name, text] of sourcesOf(project)) {
      const code = text.replaceAll(/\/\*[^]*?\*\/|\/\/.*/g, "");
      assert.doesNotMatch(text, /[^\r]\n/, name);
      assert.doesNotMatch(code, /"|;\r|^\t* +\S/m, name);
    }
    await project.typeCheck();
  });

  it("gives way to that of the file that is edited", async () => {
    const project = await Project.after(["add actor cart"]);
    const own = project.read(actorFile("cart")).replaceAll('"', "'").replaceAll("  ", "    ");
    project.write({ [actorFile("cart")]: own });
    await project.ok("enhance cart --add-persistence");
    assert.match(project.read(actorFile("cart")), /\n {8}key: 'shop:cart',\n {4}}\),/);
  });

  const utf16 = (text) => Buffer.from(`\uFEFF${text}`, "utf16le");
  for (
    const [name, encode] of Object.entries({
      "a byte-order mark": (text) => Buffer.from(`\uFEFF${text}`),
      "UTF-16": utf16,
      "UTF-16, big-endian": (text) => utf16(text).swap16(),
      "a legacy code page": (text) => Buffer.from(text, "latin1"),
      "CRLF": (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
    })
  ) {
    it(`a file with ${name} gets the same edits, and keeps its form`, async () => {
      const [plain, encoded] = await Promise.all(
        [0, 1].map(() => Project.after(COMMANDS.slice(1, 3))),
      );
      const files = [actorFile("cart"), actorFile("user"), "src/actors/index.ts", "package.json"];
      for (const file of files) {
        plain.write({ [file]: `// café\n${plain.read(file)}` });
        encoded.write({ [file]: encode(plain.read(file)) });
      }
      for (const command of COMMANDS.slice(3)) {
        await Promise.all([plain.ok(command), encoded.ok(command)]);
      }
      for (const file of files) {
        assert.deepEqual(fs.readFileSync(encoded.at(file)), encode(plain.read(file)), file);
      }
    });
  }
});
