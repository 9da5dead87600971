import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { compilers } from "../../scripts/project.mjs";
import { compile } from "../support/compile.ts";
import { scratchFolder } from "../support/scratch.ts";

const cases = join(import.meta.dirname, "cases");
const files = readdirSync(cases).map((name) => join(cases, name));

describe("right usage compiles with no cast, and wrong usage does not", () => {
  for (const [age, compiler] of Object.entries(compilers)) {
    // An unused @ts-expect-error is an error, so wrong usage that compiles fails this too.
    it(`with the ${age} TypeScript`, () =>
      compile(compiler, scratchFolder("types"), files, {
        skipLibCheck: true,
        noImplicitOverride: true,
      }));
  }
});
