// A release as its users have it: built by its own script, from git, and packed by npm.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { root } from "../../../scripts/project.mjs";
import { output } from "../../support/shell.ts";

/** Inside tests/, so that a release finds its peers. */
const CACHE = join(root, "tests/.cache/released");

async function expectInClone(version, commit) {
  try {
    await output("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: root });
  } catch (cause) {
    throw new Error(
      `Cannot test against release ${version}: git does not have its commit, ${commit}. ` +
        "These tests need a clone with the whole history. In a shallow one, run " +
        "`git fetch --unshallow`.",
      { cause },
    );
  }
}

async function pack(commit, folder) {
  const source = join(folder, "source");
  mkdirSync(source);
  await output("git", ["archive", "--output", join(folder, "source.tar"), commit], { cwd: root });
  await output("tar", ["-xf", "../source.tar"], { cwd: source });
  symlinkSync(join(root, "node_modules"), join(source, "node_modules"), "junction");
  await output(process.execPath, ["scripts/build.mjs"], { cwd: source });
  const args = ["pack", "--ignore-scripts", "--silent", "--pack-destination", ".."];
  await output("tar", ["-xf", await output("npm", args, { cwd: source })], { cwd: folder });
}

/** The folders of the commit's files and of its unpacked tarball. They are kept between runs. */
export async function packedRelease(version, commit) {
  await expectInClone(version, commit);
  const folder = join(CACHE, commit);
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    // Moved into place when it is whole, so that no run finds half of it.
    const draft = mkdtempSync(`${folder}-`);
    try {
      await pack(commit, draft);
      if (!existsSync(folder)) renameSync(draft, folder);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return { source: join(folder, "source"), folder: join(folder, "package") };
}
