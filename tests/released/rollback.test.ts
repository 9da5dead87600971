// What the first release makes of what this one stores, as after a deploy that is rolled back.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { dataId } from "../../core/durable/commit/store.ts";
import { memoryStore } from "../../core/durable/mod.ts";
import { defineActor } from "../../mod.ts";
import { withClock } from "../support/clock.ts";
import { durableRows, storedRows } from "../support/collections.ts";
import { sleep, spyStore, startDurable } from "../support/durable.ts";
import { line, SHAPES } from "../support/edits.ts";
import { hosted, NOTES } from "../support/sql.ts";
import { releases } from "./support/versions.ts";

/** Later ones read format 2. */
const [released] = releases;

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

const TOTAL = { state: () => ({ total: 0 }), asks: { get: (c) => c.state.total } };

/** `data` reads what the actor has stored beside its own rows. */
async function refusesIntact(store, data) {
  const everything = async () => [await store.read("c/k"), await data()];
  const before = await everything();
  const [, { errcode, errmsg }] = await rollBack(TOTAL, store).ask("get");
  assert.deepEqual([errcode, await everything()], ["ACTOR_FAILED", before]);
  assert.match(errmsg, /format 2/);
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

  it("runs an actor that has never written to its collection", async () => {
    const { run, store, host } = durableRows();
    await run((rows, c) => (c.set({ total: 1 }), rows.list()));
    await host.close();
    assert.deepEqual(await rollBack(TOTAL, store).ask("get"), [1, null]);
  });

  it(
    "refuses one that has, and leaves it intact",
    withClock(async () => {
      const { run, store, host } = durableRows();
      await run((rows) => [1, 2, 3].forEach((n) => rows.append({ by: `u${n}`, n })));
      await host.close();
      await refusesIntact(store, () => storedRows(store));
    }),
  );

  it("refuses an actor with SQL, and leaves it intact", async () => {
    const store = memoryStore();
    const add = (db) => db.query("INSERT INTO notes (text) VALUES ('a')");
    await hosted(() => store, [NOTES], ({ run }) => run(add));
    const all = { from: "", to: "~", limit: 1e6 };
    await refusesIntact(store, () => store.readRange(dataId("c/k"), all));
  });
});
