import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { describe, it } from "node:test";
import { isRefusal } from "../../core/base/refusals.ts";
import { bundleApp } from "../../scripts/bundle_app.mjs";
import { compilers, entries, root } from "../../scripts/project.mjs";
import { compile } from "../support/compile.ts";
import { counterClass } from "../support/durable.ts";
import { projectFiles } from "../support/project_files.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startServer } from "../support/server.ts";
import { output } from "../support/shell.ts";
import { live } from "../../core/live/mod.ts";
import { followEvents } from "../support/events.ts";
import { until } from "../support/async.ts";

const read = (file) => readFileSync(join(root, file), "utf8");
const pages = projectFiles().filter((file) => file.endsWith(".md"));
const folder = scratchFolder("docs");

/** A page's folder is its group in the manual. Those outside any folder count as reference. */
const groupOf = (page) => page.match(/^docs\/(\w+)\//)?.[1] ?? "reference";

/**
 * Writes a page's examples as programs. A block is a program of its own, unless it is marked
 * `continued`. One marked `no-run` needs a browser or a bundler, and is only type-checked. One
 * marked `file=name.ts` is also there for other blocks to import. One marked `app=path` imports
 * generated code, so tests/cli builds it and clicks it. One marked `tutorial=name` belongs to the
 * project that tests/browser/tutorial.slow.test.ts compiles and runs.
 */
function programsOf(page, text) {
  const programs = [];
  const prefix = page.replaceAll(/\W/g, "_");
  for (const [, language, marks, code] of text.matchAll(/^```(tsx?)\b(.*)\n([^]*?)^```$/gm)) {
    if (/\b(app|tutorial)=/.test(marks)) continue;
    if (!marks.includes("continued")) {
      const name = marks.match(/file=(\S+)/)?.[1] ?? `${prefix}.${programs.length + 1}.${language}`;
      programs.push({ file: join(folder, name), code: "", run: true });
    }
    programs.at(-1).code += code;
    if (marks.includes("no-run")) programs.at(-1).run = false;
  }
  for (const { file, code } of programs) writeFileSync(file, `${code}\nexport {};`);
  return programs.map((program) => ({ ...program, page }));
}

/** A Svelte or Vue block must compile, and its script is type-checked with the rest. */
const components = pages.flatMap((
  page,
) => [...read(page).matchAll(/^```(svelte|vue)\n([^]*?)^```$/gm)])
  .map(([, language, source], index) => {
    const [file, script] = [language, "ts"].map((ending) =>
      join(folder, `component${index}.${ending}`)
    );
    writeFileSync(file, source);
    writeFileSync(script, `import "svelte";\n${source.match(/<script.*>([^]*)<\/script>/)[1]}`);
    return { file, script };
  });

const viteTypes = join(folder, "vite.d.ts");
writeFileSync(
  viteTypes,
  "interface ImportMeta { hot?: { accept(path: string, swap: (next?: any) => void): void } }",
);

const programs = [
  ...pages.flatMap((page) => programsOf(page, read(page))),
  ...entries().flatMap(([, source]) => programsOf(source, read(source).replaceAll(/^ \* ?/gm, ""))),
];

describe("the docs", () => {
  it("every entry has an example", () => {
    for (const [, source] of entries()) {
      assert.ok(programs.some(({ page }) => page === source), source);
    }
  });

  it("every example compiles", () =>
    compile(compilers.newest, folder, [
      viteTypes,
      ...components.map(({ script }) => script),
      ...programs.map(({ file }) => file),
    ], {
      lib: ["esnext", "dom"],
      types: ["node"],
      skipLibCheck: true,
      allowImportingTsExtensions: true,
      noImplicitOverride: true,
      module: "esnext",
      moduleResolution: "bundler",
      jsx: "react-jsx",
      experimentalDecorators: true,
    }));

  it("every component compiles", async () => {
    const { outputFiles } = await bundleApp("tests", {
      entryPoints: components.map(({ file }) => file),
      outdir: folder,
      write: false,
    });
    assert.ok(outputFiles.length > 1);
  });

  for (const { page, file } of programs.filter(({ run }) => run)) {
    it(`example ${file.match(/(\w+)\.tsx?$/)[1]} of ${page} runs`, () =>
      output(process.execPath, [file], { cwd: folder, timeout: 30_000 }));
  }

  it("the curl commands' requests work, and the first one only once", async () => {
    const site = await startServer({
      actors: {
        counter: counterClass([], { asks: { times: live((c, by) => c.state.count * by) } }),
      },
    });
    const [ask, ...rest] = read("docs/hosts/http.md").match(/^curl (.*\\\n)*.*/gm);
    const answers = [];
    try {
      // Through `fetch`, since a machine may have no curl.
      for (const command of [ask, ask, ...rest]) {
        const [url, ...headers] = command.replace("$URL", site.url).replace("$TOKEN", "u1")
          .split('"').filter((_, index) => index % 2);
        const body = command.match(/ -d (\S+)/)?.[1];
        const init = {
          method: body ? "POST" : "GET",
          body,
          headers: headers.map((line) => line.split(": ")),
        };
        if (!command.includes(" -N ")) answers.push(await (await fetch(url, init)).json());
        else {
          const { events } = await followEvents(url, "u1");
          await until(() => events.length === 2);
          for (const [kind, fields] of events) {
            const shown = `event: ${kind}\ndata: ${JSON.stringify(fields)}\n`;
            assert.ok(read("docs/hosts/http.md").includes(shown), shown);
          }
        }
      }
    } finally {
      await site.close();
    }
    assert.deepEqual(answers.slice(0, 3), [{ data: 5 }, { data: 5 }, {}]);
    assert.deepEqual(answers[3].actors, { "counter/main": { count: 7, double: 14 } });
  });

  it("every link leads to a file, and to a heading if it names one", () => {
    const anchor = (heading) =>
      heading.toLowerCase().replaceAll(/[^\w -]/g, "").replaceAll(" ", "-");
    for (const page of pages) {
      const prose = read(page).replaceAll(/^```[^]*?^```$/gm, "");
      for (const [link, path, hash] of prose.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
        const target = path ? join(dirname(page), path) : page;
        assert.ok(existsSync(join(root, target)), `${page}: ${link}`);
        const headings = () =>
          [...read(target).matchAll(/^#+ (.*)/gm)].map(([, text]) => anchor(text));
        assert.ok(!hash || headings().includes(hash), `${page}: ${link}`);
      }
    }
  });

  it("the index has one row for every page, in the group that its folder names", () => {
    const rows = read("docs/README.md").split(/^## /m).flatMap((section) =>
      [...section.matchAll(/^\| \[.*?\]\((.*?)\)/gm)]
        .map(([, path]) => `${section.match(/\w+/)[0].toLowerCase()}: docs/${path}`)
    );
    const manual = pages.filter((page) => page.startsWith("docs/") && page !== "docs/README.md");
    assert.deepEqual(rows.sort(), manual.map((page) => `${groupOf(page)}: ${page}`).sort());
  });

  it("the README has under 100 lines", () => {
    const lines = read("README.md").trimEnd().split("\n").length;
    assert.ok(lines < 100, `${lines} lines`);
  });

  it("the README links to the index, and groups its links as the index does", () => {
    assert.ok(read("README.md").includes("(docs/README.md)"));
    const groups = [...read("README.md").matchAll(/^- \*\*(\w+):\*\*(.*(?:\n {2}.*)*)/gm)];
    assert.deepEqual(groups.map(([, name]) => name), ["Start", "Guides", "Hosts", "Reference"]);
    for (const [, name, links] of groups) {
      for (const [, page] of links.matchAll(/\((docs\/(?!README)[^)#]*)/g)) {
        assert.equal(groupOf(page), name.toLowerCase(), page);
      }
    }
  });

  it("the table of error codes says of each whether it is a refusal, as the source does", () => {
    const rows = [...read("docs/reference/errors.md").matchAll(/^\| `([A-Z_]+)` +\| (\w+)/gm)];
    assert.ok(rows.length > 20);
    for (const [, errcode, said] of rows) {
      assert.equal(said, isRefusal({ errcode }) ? "No" : "Maybe", errcode);
    }
  });

  it("every path that the architecture names is there", () => {
    const paths = [...read("docs/architecture.md").matchAll(/`(\w+\/[\w/.]+)`/g)];
    assert.ok(paths.length > 30);
    for (const [, path] of paths) assert.ok(existsSync(join(root, path)), path);
  });

  it("the table of error codes has every code in the source, and no other", () => {
    const source = projectFiles().filter((file) => /^(core|bridge|adapters)\//.test(file)).map(read)
      .join();
    const codes = (text, pattern) => new Set([...text.matchAll(pattern)].map(([, code]) => code));
    const used = codes(source, /failure\(\s*"([A-Z_]+)"/g);
    assert.ok(used.has("TIMEOUT"));
    assert.deepEqual(codes(read("docs/reference/errors.md"), /^\| `([A-Z_]+)`/gm), used);
  });
});
