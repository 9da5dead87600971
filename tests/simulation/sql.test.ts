// Seeded asks of every kind on a fake clock, with commits that fail before or after they land, and hosts
// that are replaced. Each ask adds a row and counts it in the state, and says what it has seen.
import assert from "node:assert/strict";
import { it } from "node:test";
import { drizzle } from "../../adapters/sql/drizzle.ts";
import { sql } from "../../adapters/sql/mod.ts";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import { atomic, defineActor } from "../../mod.ts";
import { withClock } from "../support/clock.ts";
import { sleep } from "../support/durable.ts";

const INSERT = "INSERT INTO entries (id, kept) VALUES (?, ?)";
const count = (c, name) => c.set({ [name]: c.state[name] + 1 });

async function plain(c, { id }) {
  await c.data.db.query(INSERT, id, 1);
  count(c, "beside");
}

const Ledger = defineActor({
  state: () => ({ serial: 0, beside: 0 }),
  data: {
    db: sql({
      migrations: ["CREATE TABLE entries (id UNIQUE, kept, luck DEFAULT (hex(randomblob(4))))"],
    }),
  },
  concurrent: ["beside", "look", "drizzled"],
  asks: {
    plain,
    beside: plain,
    waiting: atomic(async (c, { id, ms, fails, looks }) => {
      const [row] = await c.data.db.query(`${INSERT} ${looks ? "RETURNING luck" : ""}`, id, !fails);
      count(c, "serial");
      await sleep(ms);
      await c.data.db.query("UPDATE entries SET kept = kept WHERE id = ?", id);
      return fails ? c.fail("REFUSED") : row?.luck;
    }),
    async drizzled(c, { id, ms, fails }) {
      await drizzle(c.data.db).transaction(async (tx) => {
        await tx.run(`INSERT INTO entries (id, kept) VALUES (${id}, ${!fails})`);
        await sleep(ms);
        if (fails) throw new Error("Refused");
      });
      count(c, "beside");
    },
    look: (c) => c.data.db.query("SELECT id FROM entries WHERE NOT kept"),
    all: async (
      c,
    ) => [c.state.serial + c.state.beside, await c.data.db.query("SELECT * FROM entries")],
  },
});

async function simulate(seed, clock) {
  const below = (
    limit,
  ) => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0, (seed >>> 8) % limit);
  const inner = memoryStore();
  let faults = true;
  const store = {
    ...inner,
    async commit(epoch, changes) {
      const fault = faults ? below(25) : -1;
      if (faults && !below(3)) await sleep(below(4));
      if (fault === 0) throw new Error("Before");
      const committed = await inner.commit(epoch, changes);
      if (fault === 1) throw new Error("After");
      return committed;
    },
  };
  const outcomes = new Map();
  for (let life = 0, id = 0; life < 4; life++) {
    const host = durableActors({ actors: { ledger: Ledger }, store, onError() {}, idleMs: 5 });
    const ref = host.ref("ledger", "k");
    faults = false;
    const [[counted, rows]] = await ref.ask("all");
    assert.equal(rows.length, counted);
    const found = new Map(rows.map((row) => [row.id, row]));
    assert.deepEqual(rows.filter(({ kept }) => !kept), []);
    for (const [id, [luck, error]] of outcomes) {
      if (!error) assert.equal(found.get(id).luck, luck ?? found.get(id).luck);
      else if (["REFUSED", "CONFLICT"].includes(error.errcode)) assert.ok(!found.has(id));
    }
    faults = true;
    const asks = [];
    for (let left = life < 3 ? 25 : 0; left--;) {
      const name = ["plain", "beside", "waiting", "waiting", "drizzled", "look"][below(6)];
      const payload = { id: ++id, ms: below(6), fails: !below(4), looks: !below(2) };
      asks.push(
        ref.ask(name, payload).then((result) => {
          if (name !== "look") outcomes.set(payload.id, result);
          else assert.deepEqual(result[0] ?? [], []);
        }),
      );
      if (!below(3)) await clock.tickAsync(below(10));
    }
    // Another host takes the store, which to this one is as a kill.
    if (below(2)) await inner.claim();
    let ended = false;
    const closed = Promise.all(asks).finally(() => host.close()).finally(() => ended = true);
    for (let ms = 0; !ended; ms += 10) {
      assert.ok(ms < 20_000, "An ask or the host hangs.");
      await clock.tickAsync(10);
    }
    await closed;
  }
  return [...outcomes.values()].filter(([, error]) => !error).length;
}

it(
  "SQL: rows and state agree through failed commits and replaced hosts",
  withClock(async (clock) => {
    let succeeded = 0;
    const seeds = Number(globalThis.process.env.SEEDS ?? 40);
    for (let seed = 1; seed <= seeds; seed++) {
      succeeded += await simulate(seed, clock).catch((cause) => {
        throw new Error(`Seed ${seed}: ${cause.message}`, { cause });
      });
    }
    assert.ok(succeeded > 10 * seeds, `${succeeded} asks have succeeded.`);
  }),
);
