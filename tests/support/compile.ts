import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { output } from "./shell.ts";

/** Type-checks files as a strict consumer would. `folder` gets the tsconfig.json. */
export function compile(compiler, folder, files, options = {}) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: "es2022",
    module: "nodenext",
    lib: ["es2022", "dom"],
    types: [],
    ...options,
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  return output(process.execPath, [compiler, "-p", folder]);
}
