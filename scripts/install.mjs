import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { readJson, root } from "./project.mjs";
import { runAsync } from "./run.mjs";

/** Installs a folder's locked dependencies, unless exactly those are there. */
export async function install(folder, flags = []) {
  const cwd = join(root, folder);
  const stamp = join(cwd, "node_modules/.installed");
  const wanted = createHash("sha256")
    .update(readFileSync(join(cwd, "package-lock.json")))
    .update(process.platform + process.arch)
    .digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  console.log(`Installing the dependencies of ${join(folder, "package.json")}`);
  const quiet = ["--no-audit", "--no-fund", "--loglevel=error"];
  // The root without scripts, since `prepare` would build before the caller is ready to.
  const scripts = folder === "." ? ["--ignore-scripts"] : [];
  await runAsync("npm", ["ci", "--include=dev", ...quiet, ...scripts, ...flags], { cwd });
  writeFileSync(stamp, wanted);
}

/** Installs the folders side by side. If one fails, the others end first, so that none is left running. */
export async function installAll(...folders) {
  const outcomes = await Promise.allSettled(folders.map((folder) => install(folder)));
  for (const { status, reason } of outcomes) if (status === "rejected") throw reason;
}

function link(path, target) {
  // Not again, since a suite that is running may be reading through it.
  if (existsSync(path) && realpathSync(path) === realpathSync(target)) return;
  mkdirSync(dirname(path), { recursive: true });
  rmSync(path, { force: true, recursive: true });
  symlinkSync(target, path, "junction");
}

/**
 * The root's own dependencies stay light, because installing from git installs them. So the source
 * finds its optional peers through links into `folder`, which finds the package through another.
 */
function linkPackage(folder) {
  const { name, imports } = readJson("deno.json");
  link(join(root, folder, "node_modules", name), root);
  const { dependencies, devDependencies } = readJson(join(folder, "package.json"));
  const types = folder === "tests" ? ["@types/node", "@types/ws"] : [];
  for (const peer of [...Object.keys(imports), ...types]) {
    if (!dependencies?.[peer] && !devDependencies?.[peer]) continue;
    link(join(root, "node_modules", peer), join(root, folder, "node_modules", peer));
  }
}

/** For folders that import the package. Of two that have the same peer, the source gets the last one's. */
export async function installWithPackage(...folders) {
  await installAll(".", ...folders);
  folders.forEach(linkPackage);
}

export async function installTestTools() {
  await installAll("tests", ".", "examples/todo", "tests/oldest", "examples/shop");
  ["examples/todo", "tests"].forEach(linkPackage);
}
