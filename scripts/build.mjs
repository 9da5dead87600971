// Builds dist/: one ES module per source file for npm, and dist/browser for script tags.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { buildSync } from "esbuild";
import { SHORT_NAMES } from "./internal_names.mjs";
import { writeLlms } from "./llms.mjs";
import { compilers, entries, readJson, root } from "./project.mjs";
import { run } from "./run.mjs";

const SERVER_ONLY = [
  "./sqlite",
  "./server",
  "./tokens",
  "./node",
  "./cloudflare",
  "./rivet",
  "./inspector",
];

rmSync(join(root, "dist"), { recursive: true, force: true });
writeLlms();

// Unchecked, because an install from git has none of the peers' types. `npm run check` checks.
run(process.execPath, [compilers.newest, "-p", "tsconfig.build.json", "--noCheck"]);

// The types mention Symbol.dispose, which a consumer's `lib` may lack. JSR forbids the directive in
// source, so it is added here, with an empty line in the map to keep that aligned.
const types = join(root, "dist/core/base/types.d.ts");
const map = readJson("dist/core/base/types.d.ts.map");
writeFileSync(types, `/// <reference lib="esnext.disposable" />\n${readFileSync(types, "utf8")}`);
writeFileSync(`${types}.map`, JSON.stringify({ ...map, mappings: `;${map.mappings}` }));

// esbuild reads the compiler's source maps, so the new ones still lead to the TypeScript.
buildSync({
  absWorkingDir: join(root, "dist"),
  entryPoints: readdirSync(join(root, "dist"), { recursive: true })
    .filter((file) => file.endsWith(".js")),
  outdir: ".",
  allowOverwrite: true,
  // For a browser it would fill in `process.env.NODE_ENV`, which is for the application's bundler.
  platform: "neutral",
  mangleProps: new RegExp(`^(${Object.keys(SHORT_NAMES).join("|")})$`),
  mangleCache: SHORT_NAMES,
  sourcemap: true,
  sourcesContent: false,
  tsconfigRaw: {},
  logLevel: "warning",
});

// The panel carries its own Preact, so that its users install nothing more.
const preactLicence = readFileSync(join(root, "node_modules/preact/LICENSE"), "utf8");
rmSync(join(root, "dist/devtools/panel/preact.js.map"));
buildSync({
  absWorkingDir: root,
  entryPoints: ["devtools/panel/preact.ts"],
  outfile: "dist/devtools/panel/preact.js",
  banner: { js: `/*! Preact\n${preactLicence}*/` },
  bundle: true,
  format: "esm",
  logLevel: "warning",
});

buildSync({
  absWorkingDir: root,
  entryPoints: entries().filter(([subpath]) => !SERVER_ONLY.includes(subpath)).map((
    [subpath, source],
  ) => ({
    in: join("dist", source.replace(/\.ts$/, ".js")),
    out: subpath === "." ? "index" : subpath.slice("./".length),
  })),
  outdir: "dist/browser",
  chunkNames: "chunks/[hash]",
  bundle: true,
  splitting: true,
  minify: true,
  sourcemap: true,
  sourcesContent: false,
  format: "esm",
  target: "es2022",
  packages: "external",
  logLevel: "warning",
});
