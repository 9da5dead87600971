import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { isFile } from "../files/text_file.ts";
import { type ActorsFolder, BARREL } from "../project/actors_folder.ts";
import type { Project } from "../project/project.ts";
import { type FrameworkName, FRAMEWORKS } from "../templates/frameworks.ts";
import type { Step } from "./command.ts";

/** No step if the project has the package. */
export function installStep(project: Project, name: string, development = false): Step[] {
  if (project.available.has(name)) return [];
  const { add, addForDevelopment, registry } = project.packageManager;
  const command = development ? addForDevelopment : add;
  return [{ text: `Install ${name}:`, code: `${command} ${registry}${name}` }];
}

/** A path as one word of a POSIX shell's command, which no program takes for a flag. */
export function shellWord(path: string): string {
  const word = path.replace(/^-/, "./-");
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The file that provides the actors, and how an import of the barrel is spelt there. */
export function entryOf(project: Project, folder: ActorsFolder, framework: FrameworkName) {
  const { entries } = FRAMEWORKS[framework];
  const at = (file: string) => join(project.root, file);
  const file = entries.find((one) => isFile(at(one))) ??
    entries.find((one) => existsSync(dirname(at(one)))) ??
    entries[0]!;
  return { file, barrel: JSON.stringify(folder.linkFrom(at(file))(BARREL)) };
}
