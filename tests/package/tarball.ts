import { cpSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before } from "node:test";
import { root } from "../../scripts/project.mjs";
import { output } from "../support/shell.ts";

/** What the programs in consumer/ print. */
export const EXPECTED = "count 5, one core true";
export const INSTALLED = "node_modules/@greenroom/actors";

export async function installInto(cwd, source, options) {
  cpSync(join(import.meta.dirname, "consumer"), cwd, { recursive: true });
  writeFileSync(join(cwd, "package.json"), '{ "private": true, "type": "module" }');
  await output("npm", ["install", "--no-audit", "--no-fund", source], { cwd, ...options });
}

export function installedFiles(folder) {
  return readdirSync(join(folder, INSTALLED), { recursive: true }).sort();
}

/** For the enclosing `describe`, packs the package and installs it outside the repository. */
export function installTarball() {
  const outside = mkdtempSync(join(tmpdir(), "greenroom-"));
  const [consumer, tarball] = [join(outside, "from-tarball"), join(outside, "package.tgz")];
  before(async () => {
    const args = ["pack", "--ignore-scripts", "--silent", "--pack-destination", outside];
    renameSync(join(outside, await output("npm", args, { cwd: root })), tarball);
    await installInto(consumer, tarball);
  });
  after(() => rmSync(outside, { recursive: true, force: true }));
  return { outside, consumer, tarball };
}
