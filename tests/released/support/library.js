import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

/** The `exports` of the package in `folder`, less the manifest itself. */
export function entriesOf(folder) {
  const { exports } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  return Object.fromEntries(Object.entries(exports).filter(([, { types }]) => types));
}

/** All that these entries of the package in `folder` export, in one object. */
export async function importFrom(folder, ...subpaths) {
  const entries = entriesOf(folder);
  const urls = subpaths.map((subpath) => pathToFileURL(join(folder, entries[subpath].default)));
  return Object.assign({}, ...await Promise.all(urls.map((url) => import(url))));
}
