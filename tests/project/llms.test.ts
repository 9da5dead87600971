import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { llmsText } from "../../scripts/llms.mjs";
import { readJson, root } from "../../scripts/project.mjs";
import { projectFiles } from "../support/project_files.ts";

const manifest = readJson("package.json");

describe("llms.txt", () => {
  const text = llmsText(readFileSync(join(root, "docs/README.md"), "utf8"), manifest);

  it("has a title, a summary and notes, and then only sections of links", () => {
    const [head, ...sections] = text.split(/^## /m);
    assert.match(head, /^# Greenroom\n\n> .+\n\n([^#\n].*\n|\n)+$/);
    assert.match(head, /^- Ask: A request/m);
    assert.ok(sections.length > 3);
    for (const section of sections) assert.match(section, /^.+\n\n(- \[.+\]\(\S+\): .+\n)+\n?$/);
  });

  it("links to every page of the manual once, by its path in the package", () => {
    const links = [...text.matchAll(/^- \[.+?\]\((.+?)\)/gm)].map(([, path]) => path);
    const pages = projectFiles().filter((file) => /^docs\/(?!README).*\.md$/.test(file));
    assert.deepEqual(links.sort(), pages.sort());
  });

  it("keeps a cell's text, and moves each link in it", () => {
    const index = [
      "# Manual\n\n## A\n\n### B\n\n| Page | What |\n| - | - |",
      "| [One](one.md) | `a\\|b` $& [x](../x.md#y), [z](#words), [w](https://example.com/) |",
    ].join("\n").replaceAll("\n", "\r\n");
    assert.equal(
      llmsText(index, manifest).split("## ")[1],
      "A: B\n\n- [One](docs/one.md): `a|b` $& [x](x.md#y), [z](docs/README.md#words), " +
        "[w](https://example.com/)\n",
    );
  });

  it("is not written from an index without pages", () => {
    assert.throws(() => llmsText("# Manual\n\n## Start\n", manifest), /no table of pages/);
  });
});
