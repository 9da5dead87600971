import { join } from "node:path";
import { bundleApp } from "../../scripts/bundle_app.mjs";
import { root } from "../../scripts/project.mjs";
import { serveFolders } from "../../scripts/static_server.mjs";

/**
 * Serves the shop, with the library's browser bundles under /greenroom/. Only the frameworks page
 * has a build step.
 */
export async function serveShop(port) {
  const built = join(root, ".cache/shop");
  await bundleApp("examples/shop", {
    entryPoints: { frameworks: "frameworks/main.js" },
    outdir: built,
    minify: true,
  });
  return serveFolders({
    "/greenroom/": join(root, "dist/browser"),
    "/built/": built,
    "/": join(root, "examples/shop"),
  }, port);
}
