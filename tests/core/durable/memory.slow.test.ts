import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { runProgram } from "../../support/programs.ts";

describe("a durable actor", () => {
  it("takes memory only while it is awake: 100,000 keys", async () => {
    const { awake, asleep, total } = await runProgram("many_keys");
    assert.equal(total, 100_000);
    assert.ok(awake > 500 && asleep < 16, `${awake} bytes each awake, ${asleep} asleep`);
  });
});
