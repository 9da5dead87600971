import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/project.mjs";

/** An empty folder from which the package, by name, and the tests' dependencies can be imported. */
export function scratchFolder(name) {
  const folder = join(root, "tests/.cache", name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}
