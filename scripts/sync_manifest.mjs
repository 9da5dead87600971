// Copies what deno.json decides into package.json. A test fails when the two differ.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { entries, readJson, root } from "./project.mjs";

export function syncedManifest() {
  const { name, version, license, imports } = readJson("deno.json");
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
  // Deno's specifiers cannot say "18 or later", so package.json keeps the range of each peer.
  const manifest = readJson("package.json");
  const peers = Object.keys(imports).map((peer) => [peer, manifest.peerDependencies[peer] ?? "*"]);
  return {
    ...manifest,
    name,
    version,
    license,
    exports,
    typesVersions: { "*": legacyTypes },
    peerDependencies: Object.fromEntries(peers),
    peerDependenciesMeta: Object.fromEntries(peers.map(([peer]) => [peer, { optional: true }])),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(join(root, "package.json"), JSON.stringify(syncedManifest(), null, 2) + "\n");
}
