import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { runProgram } from "../../support/programs.ts";

describe("resources", () => {
  it("a script that never calls close() exits by itself", async () => {
    assert.deepEqual(await runProgram("never_closes"), [["pong", null], ["pong", null], null]);
  });
});
