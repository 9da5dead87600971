// Writes llms.txt, in the form that llmstxt.org describes, from the manual's index. Its links are
// paths from the package's root, and the package has the manual, so they need no site.
import { readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { readJson, root } from "./project.mjs";

/** The rows of the text's tables, less their heads, as arrays of cells. */
function rowsOf(text) {
  const tables = text.match(/(^\|.*\n?)+/gm) ?? [];
  return tables.flatMap((table) => table.trim().split("\n").slice(2)).map((row) =>
    row.split(/(?<!\\)\|/).slice(1, -1).map((cell) => cell.trim().replaceAll("\\|", "|"))
  );
}

/** The index's links start from docs/. */
const fromRoot = (text) =>
  text.replaceAll(
    /\]\((?![a-z]+:)([^)#]*)/g,
    (_, path) => `](${posix.join("docs", path || "README.md")}`,
  );

const isPage = ([first]) => /^\[.+\]\(.+\)$/.test(first);
const listOf = (rows) => rows.map((cells) => `- ${fromRoot(cells.join(": "))}`).join("\n");

/** The form has only one level of sections, so a subheading is joined to its heading. */
function sectionsOf(index) {
  return index.split(/^## /m).slice(1).flatMap((part) => {
    const titleOf = (text) => text.split("\n")[0].trim();
    return part.split(/^### /m).map((text, position) => ({
      title: position ? `${titleOf(part)}: ${titleOf(text)}` : titleOf(part),
      rows: rowsOf(text),
    }));
  });
}

/** `index` is the text of docs/README.md. */
export function llmsText(index, { name, description }) {
  const sections = sectionsOf(index.replaceAll("\r\n", "\n"));
  const lists = sections.filter(({ rows }) => rows.some(isPage));
  if (!lists.length) throw new Error("Cannot write llms.txt: the index has no table of pages.");
  // Sections may hold only links, so the glossary goes above them.
  const words = sections.flatMap(({ rows }) => rows).filter((row) => !isPage(row));
  const parts = [
    "# Greenroom",
    `> ${description} A TypeScript library, imported as \`${name}\`.`,
    "The links are paths from this file to the manual, which comes with the package.",
    listOf(words),
    ...lists.flatMap(({ title, rows }) => [`## ${title}`, listOf(rows.filter(isPage))]),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

export function writeLlms() {
  const index = readFileSync(join(root, "docs/README.md"), "utf8");
  writeFileSync(join(root, "llms.txt"), llmsText(index, readJson("package.json")));
}
