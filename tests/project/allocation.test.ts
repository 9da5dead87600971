import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { runProgram } from "../support/programs.ts";

// On Node alone, whose heap figure moves with every allocation.
describe("allocation", () => {
  it("a publish to ten subscribers allocates nothing", async () => {
    const bytes = await runProgram("publish_allocation");
    assert.ok(bytes < 1, `${bytes} bytes each`);
  });
});
