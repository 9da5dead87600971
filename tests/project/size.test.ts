import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { entries } from "../../scripts/project.mjs";
import { bundle, sizeOf, SIZES } from "../bench/sizes.ts";

describe("bundle size", () => {
  for (const row of SIZES) {
    const limit = row.ceiling ?? row.target;
    const note = row.ceiling ? `, though over the target of ${row.target}` : "";
    it(`${row.name}: within ${limit} bytes${note}`, () => {
      const bytes = sizeOf(row);
      assert.ok(bytes <= limit, `${bytes} bytes`);
    });
  }

  it("an entry that is imported and not used costs nothing", () => {
    const program = entries().map(([subpath], index) =>
      `import * as unused${index} from "@greenroom/actors${subpath.slice(1)}";`
    );
    assert.equal(bundle(program.join("\n")), "");
  });

  it("class actors do not pay for defineActor", () => {
    const marker = "unlike every computed key";
    assert.ok(bundle('export { defineActor } from "@greenroom/actors";').includes(marker));
    assert.ok(!bundle('export { Actor, ActorSystem } from "@greenroom/actors";').includes(marker));
  });
});
