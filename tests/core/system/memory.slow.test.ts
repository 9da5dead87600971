import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { runProgram } from "../../support/programs.ts";

async function assertBytesEach(work, count, limit) {
  const bytes = await runProgram("memory", work, String(count));
  assert.ok(bytes < limit, `${work}: ${bytes} bytes each, and the limit is ${limit}`);
}

describe("resources", () => {
  // No object is smaller than 16 bytes, so staying under 8 means that none was kept.
  it("a million refs made and dropped leave nothing behind", () =>
    assertBytesEach("droppedRefs", 1e6, 1));
  for (
    const work of [
      "endedSubscriptions",
      "abortedPendingAsks",
      "signalListeners",
      "unregisteredActors",
    ]
  ) {
    it(`${work} leave nothing behind`, () => assertBytesEach(work, 100_000, 8));
  }

  it("an idle class actor takes under 1 kB", () =>
    assertBytesEach("idleClassActors", 50_000, 1_000));
  it("an idle defined actor takes under 1 kB", () =>
    assertBytesEach("idleDefinedActors", 50_000, 1_000));
});
