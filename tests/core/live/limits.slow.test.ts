import assert from "node:assert/strict";
import { it } from "node:test";
import { until } from "../../support/async.ts";
import { startDurable } from "../../support/durable.ts";
import { LIVE_ACTORS, results } from "../../support/live.ts";

it("a caller and an actor have only so many observations", { timeout: 60_000 }, async () => {
  const { host, ref } = startDurable(LIVE_ACTORS.room);
  async function refusals(ref, length) {
    const all = Array.from({ length }, (_, times) => results(ref, "sum", { times }));
    await until(() => all.every((seen) => seen.length));
    return all.flat().filter(Boolean);
  }
  const ann = host.ref("c", "k", { caller: { id: "ann", type: "client" } });
  assert.deepEqual(await refusals(ann, 1_001), ["TOO_LARGE"]);
  assert.deepEqual(await refusals(ref, 19_001), ["TOO_LARGE"]);
  await host.close();
});
