import assert from "node:assert/strict";
import { join } from "node:path";
import { it } from "node:test";
import { until } from "../support/async.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { importFrom } from "./support/library.js";
import { shopClass } from "./support/shop.js";
import { current, releases } from "./support/versions.ts";

const { localFirst } = await importFrom(current.folder, "./local-first");

for (const release of releases) {
  it(`a local-first client applies and shows each ask once, through an upgrade from ${release.name}`, () =>
    withFile(async (path) => {
      const program = join(import.meta.dirname, "support/server.js");
      const args = ["--no-warnings", program, release.folder, path];
      const server = await startKillable(args);
      const addAndDie = (c, by) => c.set({ count: c.state.count + by });
      const local = localFirst({
        actors: { shop: shopClass(current, { asks: { addAndDie } }) },
        predict: { shop: ["add", "addAndDie"] },
      });
      const options = { token: "u1", local, maxDelayMs: 50, onError() {} };
      const client = current.connect(server.url, options);
      try {
        const [shop, seen] = [client.ref("shop", "s"), []];
        shop.subscribe("count", (_, count) => void seen.push(count));
        await until(() => seen.length);
        const replies = ["add", "addAndDie", "add", "add"].map((name) => shop.ask(name, 1));
        await replies[0];
        await until(() => client.status.value === "connecting");
        await server.restart(() => args[2] = current.folder);
        assert.deepEqual((await Promise.all(replies)).map(([data]) => data), [1, "added", 3, 4]);
        assert.deepEqual(seen, [0, 1, 2, 3, 4]);
      } finally {
        await Promise.all([client.close(), server.close()]);
      }
    }));
}
