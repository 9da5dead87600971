import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { packedRelease } from "./support/packed.ts";

describe("a release whose commit the clone lacks", () => {
  it("fails the tests, and says how to get it", () =>
    assert.rejects(
      packedRelease("9.9.9", "1".repeat(40)),
      /release 9.9.9: git does not have its commit, 1{40}\. .*git fetch --unshallow/,
    ));
});
