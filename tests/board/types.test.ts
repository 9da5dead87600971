import { it } from "node:test";
import process from "node:process";
import { compilers } from "../../scripts/project.mjs";
import { run } from "../../scripts/run.mjs";

it("the board compiles as strict TypeScript", () =>
  run(process.execPath, [compilers.newest, "-p", "examples/board"]));
