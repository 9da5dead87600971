import type { ActorsFolder } from "../project/actors_folder.ts";
import type { Project } from "../project/project.ts";
import type { TestRunner } from "../templates/tests.ts";
import type { Step } from "./command.ts";
import { installStep } from "./steps.ts";

/** The project's own, else the runtime's where that can load the sources, else Vitest. */
export function testRunnerOf(project: Project, folder: ActorsFolder): TestRunner {
  const own = (["vitest", "jest"] as const).find((name) => project.available.has(name));
  if (own) return own;
  if (project.usesVite || project.dependencies.has("next")) return "vitest";
  const { name } = project.packageManager;
  if (name === "deno") return name;
  return name === "bun" || folder.compiler.extension === ".ts" ? "node" : "vitest";
}

export function testSteps(project: Project, runner: TestRunner | "none"): Step[] {
  if (runner === "none") return [];
  const { name, exec } = project.packageManager;
  const { needs, code } = {
    vitest: { needs: ["vitest"], code: `${exec} vitest run` },
    jest: { needs: ["@jest/globals"], code: `${exec} jest` },
    node: { needs: ["@types/node"], code: name === "bun" ? "bun test" : "node --test" },
    deno: { needs: [], code: "deno test" },
  }[runner];
  const text = runner === "jest" ? "Run its test, with Jest set up for ESM:" : "Run its test:";
  return [...needs.flatMap((one) => installStep(project, one, true)), { text, code }];
}
