// Clients observe a host that is killed, sleeps and fails commits, and every result is recorded.
import assert from "node:assert/strict";
import { it } from "node:test";
import { collection } from "../../../core/collection/mod.ts";
import { live, observe } from "../../../core/live/mod.ts";
import { atomic, defineActor } from "../../../mod.ts";
import { randomFrom } from "../../simulation/random.ts";
import { openToAll } from "../../support/clients.ts";
import { withClock } from "../../support/clock.ts";
import { memoryCluster } from "../../support/cluster.ts";
import { sleep } from "../../support/durable.ts";

const SEEDS = 15;

/** Each step is one row, numbered by `n`, with a stamp that no other run of it has. */
function ledgerClass(random) {
  const pause = () => random.chance(0.5) ? sleep(random.below(12)) : undefined;
  let stamps = 0;
  return defineActor({
    state: () => ({ n: 0, stamp: 0 }),
    data: { rows: collection() },
    idleMs: 40,
    ...random.chance(0.5) && { authorize: () => true },
    asks: {
      step: atomic(async (c) => {
        c.set({ n: c.state.n + 1, stamp: ++stamps });
        await pause();
        c.data.rows.put(c.state.n, c.state.stamp);
        return c.state.n;
      }),
      stamps: async (c) => (await c.data.rows.list({ limit: 1_000 })).items.map((row) => row.value),
      view: live(async (c, personal) => {
        const { n } = c.state;
        await pause();
        const { items: [last] } = await c.data.rows.list({ reverse: true, limit: 3 });
        await pause();
        const count = await c.data.rows.count();
        const who = personal && n % 3 ? c.caller.id : null;
        return { n, count, key: last?.key ?? 0, row: last?.value ?? 0, stamp: c.state.stamp, who };
      }),
    },
  });
}

async function simulate(seed, clock, totals) {
  const random = randomFrom(seed);
  const middleware = random.chance(0.3) ? [(_, next) => (...args) => next(...args)] : [];
  const actors = { ledger: ledgerClass(random) };
  const { server, placeOf } = memoryCluster(openToAll({ actors, middleware }).options);
  const place = placeOf("ledger/k");
  let [faults, failures] = [true, 0];
  place.store.before = async () => {
    await sleep(random.below(4));
    if (faults && random.chance(0.03)) throw new Error(`Commit ${++failures} fails.`);
  };
  const records = [];
  let working = 0;
  const clients = ["ann", "bob", "cy"].map(async (id) => {
    const ref = server.ref("ledger", "k", { caller: { id, type: "client" } });
    const seen = [];
    const start = () =>
      observe(ref, "view", id !== "cy", ([data, error]) => {
        if (data) seen.push(data);
        else assert.match(error.errcode, /CONFLICT|STORAGE_ERROR/);
        seen.failing = !!error;
      });
    let stop = start();
    records.push({ id, seen, stop: () => stop() });
    working++;
    for (let round = 0; round < 20; round++) {
      await sleep(random.chance(0.1) ? 150 : random.below(15));
      const [before, began] = [failures, Date.now()];
      const [n] = await ref.ask("step");
      // A failed commit ends the instance, and a reply does not wait for the next.
      const undisturbed = before === failures && Date.now() - began < 2_000 && !seen.failing;
      if (n && undisturbed) assert.ok(seen.at(-1).n >= n, `seed ${seed}: ${id} lacks step ${n}`);
      if (random.chance(0.1)) (stop(), stop = start());
    }
    working--;
  });
  const done = Promise.all(clients);
  let failure;
  done.catch((error) => failure = error);
  while (working && !failure) {
    await clock.tickAsync(random.below(120));
    if (place.host && random.chance(0.4)) (totals.kills++, place.kill());
  }
  await done;
  faults = false;
  await clock.tickAsync(60_000);
  const reply = server.ref("ledger", "k").ask("stamps");
  await clock.tickAsync(1_000);
  const stamps = [0, ...(await reply)[0]];
  for (const { id, seen, stop } of records) {
    stop();
    const about = `seed ${seed}, ${id}`;
    seen.forEach((result, at) => {
      const { n } = result;
      const who = id !== "cy" && n % 3 ? id : null;
      assert.deepEqual(
        result,
        { n, count: n, key: n, row: stamps[n], stamp: stamps[n], who },
        about,
      );
      assert.ok(!at || n >= seen[at - 1].n, about);
    });
    assert.deepEqual([seen.at(-1).n, seen.failing], [stamps.length - 1, false], about);
    totals.results += seen.length;
  }
  server.close();
  await clock.tickAsync(1_000);
  place.kill();
  clock.reset();
}

it(
  "through kills, observers see only whole, committed results of their own, in order, and the last",
  { timeout: 120_000 },
  withClock(async (clock) => {
    const totals = { kills: 0, results: 0 };
    // Backoff has jitter, so the number of kills that a seed gives differs from run to run.
    for (let seed = 1; seed <= SEEDS || (totals.kills <= 5 * SEEDS && seed <= 3 * SEEDS); seed++) {
      await simulate(seed, clock, totals);
    }
    assert.ok(totals.kills > 5 * SEEDS && totals.results > 30 * SEEDS, JSON.stringify(totals));
  }),
);
