import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { bundleApp } from "../../scripts/bundle_app.mjs";

const resolveDir = join(import.meta.dirname, "../browser/ui/ssr");

/** Writes client.js into `built`, and returns the server's exports. Frameworks come from `folder`. */
export async function bundleBothSides(folder, built, { client, server }) {
  const bundle = (contents, name, options) =>
    bundleApp(folder, { stdin: { contents, resolveDir }, outfile: join(built, name), ...options });
  await bundle(client, "client.js");
  const banner = {
    js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);',
  };
  await bundle(server, "server.js", { platform: "node", banner });
  return import(pathToFileURL(join(built, "server.js")));
}
