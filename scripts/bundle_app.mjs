import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { root } from "./project.mjs";

const FRAMEWORKS = [
  "react",
  "react-dom",
  "preact",
  "svelte",
  "vue",
  "@angular/core",
  "@angular/common",
  "@angular/compiler",
  "@angular/platform-browser",
  "rxjs",
  "zone.js",
];

function compileSvelte({ compile, VERSION }, source, filename, onServer) {
  const options = VERSION.startsWith("4")
    ? { generate: onServer ? "ssr" : "dom", hydratable: true }
    : { generate: onServer ? "server" : "client" };
  return compile(source, { filename, ...options }).js.code;
}

function compileVue({ compileScript, parse }, source, filename) {
  return compileScript(parse(source, { filename }).descriptor, {
    id: filename,
    inlineTemplate: true,
  }).content;
}

/**
 * Bundles an application that uses frameworks, for the showcase and the tests. Frameworks come
 * from `folder`'s node_modules, also where the library imports them, so that each is there once.
 * `/greenroom/…` stands for the browser bundles, as it does on a page.
 */
export function bundleApp(folder, options) {
  const require = createRequire(join(root, folder, "package.json"));
  const plugin = {
    name: "frameworks",
    setup({ onLoad, onResolve }) {
      onResolve({ filter: /^\/greenroom\// }, ({ path }) => ({
        path: join(root, "dist/browser", path.slice("/greenroom/".length)),
      }));
      onLoad({ filter: /\.(svelte|vue)$/ }, async ({ path }) => {
        const source = await readFile(path, "utf8");
        const contents = path.endsWith(".vue")
          ? compileVue(require("vue/compiler-sfc"), source, path)
          : compileSvelte(require("svelte/compiler"), source, path, options.platform === "node");
        return { contents, loader: "ts" };
      });
    },
  };
  return build({
    absWorkingDir: join(root, folder),
    alias: Object.fromEntries(FRAMEWORKS.map((name) => [name, name])),
    plugins: [plugin],
    bundle: true,
    format: "esm",
    target: "es2022",
    jsx: "automatic",
    conditions: [options.minify ? "production" : "development"],
    define: {
      __VUE_OPTIONS_API__: "true",
      __VUE_PROD_DEVTOOLS__: "false",
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: "true",
    },
    logLevel: "error",
    ...options,
  });
}
