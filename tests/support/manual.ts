import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/project.mjs";

/** The first fenced block of a page of the manual that has this text in it. */
export function blockWith(page, text) {
  const blocks = readFileSync(join(root, "docs", page), "utf8").matchAll(/^```.+\n([^]*?)^```$/gm);
  return [...blocks].map(([, code]) => code).find((code) => code.includes(text));
}
