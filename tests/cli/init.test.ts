import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { describe, it } from "node:test";
import { compilers, root, runtimes } from "../../scripts/project.mjs";
import { output } from "../support/shell.ts";
import { actorFile, Project, snippet, STRICTEST } from "./support/project.ts";

const BASE = ["actor-address.ts", "index.ts", "register-actors.ts", "system.ts"];
const manifest = (...names) => ({
  "package.json": {
    type: "module",
    dependencies: Object.fromEntries(names.map((name) => [name, "*"])),
  },
});

describe("init", () => {
  for (
    const [packages, glue, step] of [
      [["react", "vite"], ["context.tsx"], /src\/main.tsx:.*<ActorProvider><App/s],
      [["next", "react"], ["context.tsx", "provider.tsx"], /src\/app\/layout.tsx:.*"..\/actors/s],
      [["@sveltejs/kit", "svelte"], ["stores.ts"], /layout.svelte:.*provideActors\(\)/s],
      [["preact", "react"], ["context.tsx"], /ActorProvider/],
      [["vue"], ["composables.ts"], /use\(actorsPlugin\)/],
      [[], [], /src\/main.ts:.*actorSystem\(\)/s],
    ]
  ) {
    it(`writes and names the files for ${packages[0] ?? "plain TypeScript"}`, async () => {
      const pages = { "src/app/page.tsx": "", "src/routes/+page.svelte": "" };
      const project = new Project({ ...manifest(...packages), ...pages });
      const text = await project.ok("init");
      const files = [...BASE, ...glue].sort();
      assert.deepEqual(readdirSync(project.at("src/actors")).sort(), files);
      for (const file of files) assert.ok(text.includes(`Created src/actors/${file}`), file);
      assert.match(text, step);
      await project.leavesAlone("init", 0, /^Nothing to change.$/);
      for (const file of [...glue.slice(0, 1), "system.ts"]) {
        const before = project.contents();
        rmSync(project.at(`src/actors/${file}`));
        await project.ok("init");
        assert.deepEqual(project.contents(), before);
      }
    });
  }

  it("leaves DevTools out when told to, and where no bundler says what development is", async () => {
    for (
      const [packages, flag, wanted] of [
        [["vite"], "--yes", true],
        [["vite"], "--no-devtools", false],
        [[], "--yes", false],
        [[], "--devtools", true],
      ]
    ) {
      const project = new Project(manifest(...packages));
      await project.ok(`init ${flag}`);
      assert.equal(project.read("src/actors/system.ts").includes("mountDevTools"), wanted);
    }
  });

  it("spells the next step with the project's package manager", async () => {
    for (
      const [files, userAgent, expected] of [
        [{}, undefined, "npm install -D vitest"],
        [{}, "pnpm/10.0.0 npm/? node/v24", "pnpm add -D vitest"],
        [{ "yarn.lock": "" }, "npm/11.0.0", "yarn add -D vitest"],
        [{ "bun.lock": "" }, undefined, "bun add -D vitest"],
        [{ "deno.lock": "" }, undefined, "deno add -D npm:vitest"],
        [
          { "package.json": { packageManager: "pnpm@10" }, "yarn.lock": "" },
          "",
          "pnpm exec vitest",
        ],
      ]
    ) {
      const project = await Project.after([], files);
      const text = await project.ok("add actor cart --test vitest", { userAgent });
      assert.ok(text.includes(` ${expected}`), text);
    }
  });

  it("ends with the project's own way to add an actor and to start", async () => {
    const project = new Project({ "package.json": { scripts: { dev: "vite" } }, "bun.lock": "" });
    const steps = /bun add <tarball>.*bunx @greenroom\/cli add actor counter.*bun run dev$/s;
    assert.match(await project.ok("init"), steps);
  });

  it("uses a folder at the root where there is no src", async () => {
    const project = await Project.after(["add actor cart"], { "src/main.ts": null });
    assert.equal((await project.list())[0].file, "actors/cart/cart-actor.ts");
    assert.equal(existsSync(project.at("src")), false);
  });

  it("makes a folder that later commands find, from anywhere in the project", async () => {
    const project = new Project();
    await project.ok(["init", "--dir", "lib\\it's my logic"]);
    assert.match(await project.ok("add actor cart", { cwd: "src" }), /"\.\.\/lib\/it's my logic/);
    await project.leavesAlone("init", 0, /Nothing to change/);
    await project.ok("init --dir second");
    await project.leavesAlone(
      "list",
      2,
      /live in second and lib\/it's my logic. Choose with --dir/,
    );
    assert.match(await project.ok("list --dir second"), /No actors yet/);
  });

  it("refuses a folder that cannot hold actors", async () => {
    const project = new Project();
    for (const dir of ["../x", "/", ".", "src/main.ts", "a#b", "a\nb"]) {
      await project.leavesAlone(["init", "--dir", dir], 2, /Actors cannot live in/);
    }
  });

  it("works in a package of a monorepo, and not at its root", async () => {
    const project = new Project({
      "package.json": { devDependencies: { vitest: "*" } },
      "pnpm-workspace.yaml": "packages:\n  - apps/*\n",
      "tsconfig.base.json": { compilerOptions: { module: "NodeNext" } },
      "apps/web/package.json": { dependencies: { vue: "*" } },
      "apps/web/tsconfig.json": { extends: "../../tsconfig.base" },
      "apps/web/src/main.ts": "",
    });
    await project.leavesAlone("init", 4, /root of a workspace/);
    await project.ok("init --cwd apps/web");
    const text = await project.ok("add actor cart", { cwd: "apps/web/src" });
    assert.match(text, /1\. Run its test:\s+pnpm exec vitest run/);
    assert.match(project.read("apps/web/src/actors/index.ts"), /"\.\/composables\.js"/);
    await project.leavesAlone("list", 4, /no register-actors.ts/);
  });

  it("ends imports as the tsconfig that covers the folder needs", async () => {
    const node = { compilerOptions: { module: "nodenext" } };
    for (
      const [files, ending] of [
        [{ "tsconfig.json": null }, ""],
        [{ "tsconfig.json": { extends: "./not/generated/yet.json" } }, ""],
        [{ "tsconfig.json": { extends: "./tsconfig.json" } }, ""],
        [
          { "tsconfig.json": '\uFEFF// Ours\r\n{ "compilerOptions": { "module": "Node16", }, }' },
          ".js",
        ],
        [
          { "tsconfig.json": { extends: ["base"] }, "node_modules/base/tsconfig.json": node },
          ".js",
        ],
        [{
          "tsconfig.json": {
            files: [],
            references: [{ path: "./tools.json" }, { path: "./app.json" }],
          },
          "tools.json": { ...node, include: ["vite.config.ts"] },
          "app.json": { compilerOptions: STRICTEST, include: ["src/**/*.ts"] },
        }, ".ts"],
      ]
    ) {
      const project = await Project.after([], files);
      assert.ok(project.read("src/actors/index.ts").includes(`"./system${ending}"`), ending);
    }
  });

  it("says which manifest is broken, and where", async () => {
    for (const file of ["tsconfig.json", "package.json", "deno.jsonc"]) {
      const broken = new Project({ [file]: '{\n  "a": 1\n  "b": 2\n}' });
      await broken.leavesAlone("init", 4, new RegExp(`${file}: comma expected on line 3`));
      await new Project({ [file]: "[]" }).leavesAlone("init", 4, /does not hold an object/);
    }
  });

  it("does not guess at a module option or an encoding that it cannot read", async () => {
    const tsconfig = { compilerOptions: { module: "nodenext " } };
    await new Project({ "tsconfig.json": tsconfig }).leavesAlone("init", 4, /no kind of module/);
    // In Shift JIS, the second byte of this character is a backslash's.
    const text = Buffer.from('{ "name": "\x95\\" }', "latin1");
    await new Project({ "package.json": text }).leavesAlone("init", 4, /not UTF-8/);
    const project = await Project.after();
    project.write({ "src/actors/register-actors.ts": text });
    await project.leavesAlone("list", 4, /Cannot parse.*not UTF-8/);
  });

  it("needs a project", async () => {
    const project = new Project();
    rmSync(project.at("package.json"));
    await project.leavesAlone("init", 4, /no package.json or deno.json/);
    await project.leavesAlone("init --cwd nowhere", 2, /is not a folder/);
  });
});

describe("generated code", () => {
  const ALL = [
    "add actor cart",
    "add actor user --class",
    "enhance cart --add-validation --add-persistence",
    "enhance user --add-validation --add-persistence",
    ...["logging", "auth", "retry", "custom"].map((kind) => `add middleware ${kind}`),
    "add bridge",
  ];
  const SERVER = ["add server", "add workflow order"];

  for (
    const [name, file, options, preamble] of [
      ["preact", "tsx", { jsx: "react-jsx", jsxImportSource: "preact" }, "const App = () => null;"],
      ["react", "tsx", { jsx: "react-jsx" }, "const App = () => null;"],
      ["vue", "ts", {}, 'import { createApp } from "vue";\nconst App = {};'],
      ["typescript", "ts", { lib: ["es2022"], types: ["node"] }, ""],
    ]
  ) {
    it(`type-checks for ${name}, empty and full, and so do the printed steps`, async () => {
      const tsconfig = { compilerOptions: { ...STRICTEST, ...options } };
      const project = new Project({ ...manifest(name), "tsconfig.json": tsconfig });
      const provide = snippet(await project.ok("init"), "Provide");
      await project.typeCheck();
      const use = snippet(await project.ok(ALL[0]), "Use it");
      for (const command of ALL.slice(1)) await project.ok(command);
      project.write({
        [`src/app.${file}`]: `${preamble}\n${provide};\n${use}
          export const used = [count, ${name === "typescript" ? "error" : "increment"}];
          // @ts-expect-error
          actor.ask("increment", "one");
          // @ts-expect-error
          actor.peek("nothing");`,
      });
      await project.typeCheck();
      if (name === "typescript") await project.typeCheck(compilers.oldest);
    });
  }

  it("has tests that pass on Node, and fail when the actor is wrong", async () => {
    const project = await Project.after([...ALL, ...SERVER]);
    const test = (...files) =>
      output(runtimes.node, ["--test", "--test-isolation=none", ...files], { cwd: project.root });
    assert.match(await test(), /pass 5/);
    project.replace(actorFile("cart"), "+ by", "- by");
    await assert.rejects(test(actorFile("cart", ".test.ts")), /fail 1/);
  });

  it("checks and passes its tests in a Deno project that follows the printed step", async () => {
    const project = new Project({
      "package.json": null,
      "tsconfig.json": null,
      "deno.jsonc": '{\n  // Ours\n  "tasks": { "dev": "deno run src/main.ts", },\n}',
    });
    const step = snippet(await project.ok("init"), "Link");
    for (const command of [...ALL, ...SERVER].filter((one) => !/validation/.test(one))) {
      await project.ok(command);
    }
    project.replace("deno.jsonc", "// Ours", `${step.replace('"<clone>"', JSON.stringify(root))},`);
    const deno = (...args) =>
      output(runtimes.deno, args, { cwd: project.root, env: { NO_COLOR: "1" } });
    // All in one check, since each goes through the library's source.
    await deno("check", "src");
    assert.match(await deno("test", "--no-check"), /5 passed/);
  });
});
