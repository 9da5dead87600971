// The library and the CLI are both built already.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../../scripts/project.mjs";
import { output } from "../../support/shell.ts";

const BIN = "node_modules/@greenroom/cli/dist/bin.js";

async function pack(cwd, ...folders) {
  writeFileSync(join(cwd, "package.json"), '{ "private": true, "type": "module" }');
  const args = ["pack", "--ignore-scripts", "--silent", "--pack-destination", cwd];
  return (await output("npm", [...args, ...folders], { cwd: root })).split(/\s+/);
}

/** Installs the CLI's tarball in `cwd` with npm, and gives the path of its program. */
export async function installCli(cwd) {
  const [tarball] = await pack(cwd, "./cli");
  const flags = ["--no-audit", "--no-fund", "--prefer-offline"];
  await output("npm", ["install", ...flags, `./${tarball}`], { cwd });
  return join(cwd, BIN);
}

/**
 * Puts the files of both tarballs where npm would, in a fraction of its time. That npm can install
 * them is tested with `installCli`, and in tests/package.
 */
export async function unpackBoth(cwd) {
  const tarballs = await pack(cwd, ".", "./cli");
  for (const [index, name] of ["actors", "cli"].entries()) {
    const folder = `node_modules/@greenroom/${name}`;
    mkdirSync(join(cwd, folder), { recursive: true });
    await output("tar", ["-xf", tarballs[index], "--strip-components=1", "-C", folder], { cwd });
  }
  const dependencies = join(cwd, "node_modules/@greenroom/cli/node_modules");
  symlinkSync(join(root, "cli/node_modules"), dependencies, "junction");
  return join(cwd, BIN);
}
