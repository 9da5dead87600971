import { join } from "node:path";
import { root } from "../../scripts/project.mjs";
import { serveFolders } from "../../scripts/static_server.mjs";

/** Serves the shop, with the library's browser bundles under /greenroom/. */
export function serveShop(port) {
  return serveFolders({
    "/greenroom/": join(root, "dist/browser"),
    "/": join(root, "examples/shop"),
  }, port);
}
