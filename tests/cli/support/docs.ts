import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../../scripts/project.mjs";

export const page = readFileSync(join(root, "docs/start/cli.md"), "utf8");

/** The fenced blocks of the CLI's page that have this mark, as `[the mark's value, code]`. */
export function docsBlocks(mark) {
  return [...page.matchAll(new RegExp(`^\`\`\`\\w+ ${mark}=(\\S+)\\n([^]*?)^\`\`\`$`, "gm"))]
    .map(([, value, code]) => [value, code]);
}
