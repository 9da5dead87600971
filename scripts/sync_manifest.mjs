// Copies what deno.json decides into package.json. A test fails when the two differ.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { entries, readJson, root } from "./project.mjs";

export function syncedManifest() {
  const { name, version, license } = readJson("deno.json");
  const exports = {};
  /** For TypeScript's `node10` resolution, which does not read `exports`. */
  const legacyTypes = {};
  for (const [subpath, source] of entries()) {
    const built = `./dist/${source.slice("./".length, -".ts".length)}`;
    // `default`, not `import`, so that require() resolves it where Node can load ESM that way.
    exports[subpath] = { types: `${built}.d.ts`, default: `${built}.js` };
    if (subpath !== ".") legacyTypes[subpath.slice("./".length)] = [`${built}.d.ts`];
  }
  exports["./package.json"] = "./package.json";
  return {
    ...readJson("package.json"),
    name,
    version,
    license,
    exports,
    typesVersions: { "*": legacyTypes },
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(join(root, "package.json"), JSON.stringify(syncedManifest(), null, 2) + "\n");
}
