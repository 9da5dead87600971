// A workflow's loop near round 100 beside one near round 100,000, in SQLite files of their own. A
// round is a step and the wait for a signal.
import assert from "node:assert/strict";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { event } from "../../mod.ts";
import { data } from "../contracts/together.js";
import { until } from "../support/async.ts";
import { withFile } from "../support/temporary.ts";
import { median, printLoad } from "./measure.ts";

const AROUND = [100, 100_000];
const ROUNDS = 101;
const LEAD = ROUNDS >> 1;

function open(store, options) {
  const seen = { wakes: 0, sleeps: 0, written: 0, ids: new Set() };
  let onWait;
  const Ticker = defineWorkflow({
    signals: { tick: event() },
    init: () => void seen.wakes++,
    destroy: () => void seen.sleeps++,
    // The rounds before `first` do not wait.
    run: (w, first) =>
      w.loop("rounds", 0, async (w, round) => {
        const next = await w.step("count", () => round + 1);
        if (round >= first) await (onWait(round), w.receive("tick", "tick"));
        return next;
      }),
  });
  function commit(epoch, changes) {
    for (const { actor, rows } of changes) {
      seen.ids.add(actor);
      seen.written += bytesOf(rows);
    }
    return store.commit(epoch, changes);
  }
  const host = durableActors({
    actors: { ticker: Ticker },
    store: { ...store, commit },
    ...options,
  });
  const ref = host.ref("ticker", "one");
  /** Resolves once the run waits in that round, and has stored as much. */
  async function reach(round, ...ask) {
    const reached = new Promise((resolve) => onWait = (now) => now === round && resolve());
    await Promise.all([data(ref.ask(...ask)), reached]);
    await data(ref.waitFor("status", (status) => status === "waiting"));
  }
  return { host, seen, reach };
}

function bytesOf(rows) {
  return [...rows].reduce((sum, [key, text]) => sum + key.length + (text?.length ?? 0), 0);
}

/** All that a run has stored by that round. It gets there in memory, which is quicker. */
async function rowsAt(round) {
  const store = memoryStore();
  const { host, seen, reach } = open(store);
  await reach(round, "start", round);
  await host.close();
  return Promise.all([...seen.ids].map(async (actor) => ({ actor, ...await store.read(actor) })));
}

function print(title, [early, late], digits, unit) {
  const both = [early, late].map((value) => `${value.toFixed(digits)} ${unit}`.padStart(12));
  console.log(`  ${title.padEnd(32)}${both.join("")}  ${(late / early).toFixed(2)}x`);
}

/** Resolves to what each host has seen. */
async function timeRounds(title, stored, options, paths) {
  const runs = await Promise.all(paths.map(async (path, at) => {
    const store = sqliteStore(path);
    await store.commit(await store.claim(), stored[at]);
    return { ...open(store, options), round: AROUND[at] - LEAD, times: [] };
  }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const run of runs) {
      const start = performance.now();
      await run.reach(++run.round, "tick");
      run.times.push(performance.now() - start);
      if (options.idleMs) await until(() => run.seen.sleeps === run.seen.wakes);
    }
  }
  print(title, runs.map(({ times }) => median(times)), 3, "ms");
  await Promise.all(runs.map(({ host }) => host.close()));
  return runs.map(({ seen }) => seen);
}

async function withFiles(work) {
  let result;
  await withFile((one) => withFile(async (other) => result = await work([one, other]))())();
  return result;
}

const stored = [];
for (const round of AROUND) stored.push(await rowsAt(round - LEAD));
console.log(`  ${"near round".padEnd(32)}${AROUND.map((at) => `${at}`.padStart(12)).join("")}`);
const awake = await withFiles((paths) => timeRounds("a round", stored, {}, paths));
const woken = await withFiles((paths) =>
  timeRounds("a wake and a round", stored, { idleMs: 1 }, paths)
);
for (const { wakes } of awake) assert.equal(wakes, 1);
for (const { wakes } of woken) assert.ok(wakes >= ROUNDS, `It has woken ${wakes} times.`);
print("written in a round", awake.map(({ written }) => written / ROUNDS), 0, "B");
print("stored", stored.map((all) => bytesOf(all.flatMap(({ rows }) => [...rows]))), 0, "B");
printLoad();
