import assert from "node:assert/strict";
import { describe } from "node:test";
import { test } from "../support/key_index.ts";
import { releases } from "./support/versions.ts";

/** Later ones keep the index themselves. */
const [released] = releases;

async function onRelease(store, use) {
  const actors = { c: released.defineActor({ state: () => ({ count: 0 }), asks: { get() {} } }) };
  const host = released.durableActors({ actors, store });
  await use(host.ref("c", "k"));
  await host.close();
}

describe("the key index", () => {
  test("gets an actor of the first release when it wakes, by an alarm alone", async ({ place, keys, within }) => {
    await onRelease(place.store, (ref) => ref.ask("get"));
    await within(10, place.wake().ring());
    assert.deepEqual(await keys(), ["k"]);
  });

  test("hears of an erasure during a rollback when the actor is next read", async ({ place, keys, within }) => {
    await within(60_000, place.add());
    place.kill();
    await onRelease(place.store, (ref) => ref.destroy());
    await within(10, place.destroy());
    assert.deepEqual(await keys(), []);
  });
});
