// What the first release makes of what this one stores, as after a deploy that is rolled back.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { defineActor } from "../../../mod.ts";
import * as released from "../../fixtures/release_1_durable.js";
import { withClock } from "../../support/clock.ts";
import { sleep, spyStore, startDurable } from "../../support/durable.ts";
import { line, SHAPES } from "../../support/edits.ts";

const chat = (size) => ({
  state: () => ({ lines: SHAPES.append[0](size) }),
  asks: {
    say: (c, n) => c.set({ lines: [...c.state.lines, line(n)] }),
    plan: (c, [ms, ask]) => void c.schedule.after(ms, ask, ms),
    cut: (c) => (c.set({ lines: [...c.state.lines, "cut"] }), sleep(1e9)),
    count: (c) => c.state.lines.length,
  },
});

function rollBack(definition, store) {
  const actors = { c: released.defineActor(definition) };
  return released.durableActors({ actors, store, onError() {} }).ref("c", "k");
}

describe("the first release", () => {
  it(
    "refuses an actor that has patches, and leaves it intact",
    withClock(async (clock) => {
      const { host, ref, store } = startDurable(defineActor(chat(500)));
      await ref.ask("say", 500);
      await ref.ask("plan", [10, "say"]);
      await host.close();
      const before = await store.read("c/k");
      const [, { errcode, errmsg }] = await rollBack(chat(500), store).ask("say", 501);
      await clock.tickAsync(20_000);
      assert.deepEqual([errcode, await store.read("c/k")], ["ACTOR_FAILED", before]);
      assert.match(errmsg, /format 2/);
      const again = startDurable(defineActor(chat(500)), { store }).ref;
      assert.deepEqual(await again.ask("count"), [502, null]);
    }),
  );

  it(
    "runs an actor with small values, its jobs and a migration's backup, and the other way round",
    withClock(async (clock) => {
      const store = spyStore();
      await rollBack(chat(2), store).ask("plan", [5_000, "say"]);
      const next = { ...chat(2), version: 2, migrate: (state) => state };
      const { ref } = startDurable(defineActor(next), { store });
      await ref.ask("plan", [1, "cut"]);
      await clock.tickAsync(10);
      await ref.send("say", 7);
      const old = rollBack(next, store);
      await clock.tickAsync(6_000);
      assert.deepEqual(await old.waitFor("lines"), [
        [line(0), line(1), "cut", line(7), line(5_000)],
        null,
      ]);
      assert.deepEqual((await old.failedMessages())[0].map(({ asktype }) => asktype), ["cut"]);
    }),
  );
});
