import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { entries } from "../../scripts/project.mjs";
import { bundle, sizeOf, SIZES } from "../bench/sizes.ts";

describe("bundle size", () => {
  for (const row of SIZES) {
    it(`${row.name}: within ${row.budget} bytes`, () => {
      const bytes = sizeOf(row);
      assert.ok(bytes <= row.budget, `${bytes} bytes`);
    });
  }

  it("an entry that is imported and not used costs nothing", () => {
    const program = entries().map(([subpath], index) =>
      `import * as unused${index} from "@greenroom/actors${subpath.slice(1)}";`
    );
    assert.equal(bundle(program.join("\n")), "");
  });

  it("an application that does not import DevTools bundles none of it", () => {
    const others = entries().filter(([subpath]) => !subpath.startsWith("./devtools"));
    const all = (entry, index) =>
      `export * as entry${index} from "@greenroom/actors${entry[0].slice(1)}";`;
    assert.match(bundle(entries().map(all).join("\n")), /askreply/);
    assert.doesNotMatch(bundle(others.map(all).join("\n")), /askreply|redacted|greenroom-devtools/);
  });

  it("the client bundles no code of the server, of a host or of a store", () => {
    const markers = [/authorize/, /idempotency/, /greenroom_rows/, /is not of a durable type/];
    const [client, server] = ["client", "server"].map((entry) =>
      bundle(`export * from "@greenroom/actors/${entry}";`)
    );
    for (const marker of markers) {
      assert.match(server, marker);
      assert.doesNotMatch(client, marker);
    }
  });

  it("a hook is paid for only when it is imported", () => {
    for (const entry of ["react", "preact"]) {
      const only = (hook) => bundle(`export { ${hook} } from "@greenroom/actors/${entry}";`);
      assert.match(only("useActorAsk"), /loading/);
      assert.doesNotMatch(only("useActorSubscribe"), /loading|was provided/);
    }
  });

  it("class actors do not pay for defineActor", () => {
    const marker = "unlike every computed key";
    assert.ok(bundle('export { defineActor } from "@greenroom/actors";').includes(marker));
    assert.ok(!bundle('export { Actor, ActorSystem } from "@greenroom/actors";').includes(marker));
  });
});
