// Bundles the inspector's page into a source file, so that it is served without a build or a file
// system: from JSR's sources, and inside a Worker. A test fails when the file is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { root } from "./project.mjs";

export const PAGE_SCRIPT_FILE = join(root, "devtools/inspector/page_script.ts");

export function pageScriptSource() {
  const licence = readFileSync(join(root, "node_modules/preact/LICENSE"), "utf8");
  const { outputFiles: [{ text }] } = buildSync({
    absWorkingDir: root,
    entryPoints: ["devtools/inspector/page/main.ts"],
    banner: { js: `/*! Preact\n${licence}*/` },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    write: false,
    tsconfigRaw: {},
    logLevel: "warning",
  });
  if (/<\/script|<!--|\r/i.test(text)) throw new Error("The script cannot stand inside HTML.");
  return `// Made by \`npm run sync\` from page/main.ts. Do not edit it.
// deno-fmt-ignore-file
export const PAGE_SCRIPT: string = ${JSON.stringify(text)};
`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(PAGE_SCRIPT_FILE, pageScriptSource());
}
