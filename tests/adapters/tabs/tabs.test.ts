import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { shareAcrossTabs } from "../../../adapters/tabs/mod.ts";
import { counterClass } from "../../support/durable.ts";

describe("shareAcrossTabs on a server", () => {
  it("says so, and gives each caller actors of its own", async () => {
    const sources = [];
    const options = {
      name: "app",
      actors: { c: counterClass() },
      onError: (_, { source }) => sources.push(source),
    };
    for (const _ of [1, 2]) {
      await using tabs = shareAcrossTabs(options);
      assert.deepEqual(await tabs.ref("c", "k").ask("add"), [1, null]);
    }
    assert.deepEqual(sources, ["tabs", "tabs"]);
    assert.throws(() => shareAcrossTabs({ actors: {} }), /name must be a string/);
  });
});
