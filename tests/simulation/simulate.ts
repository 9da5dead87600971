// Kills simulated hosts, and checks the guarantees. Its arguments are how many, and the first seed.
// It is a program of its own because Node's test runner makes every promise several times slower.
import assert from "node:assert/strict";
import process from "node:process";
import { withClock } from "../support/clock.ts";
import { check } from "./model.ts";
import { programFrom } from "./program.ts";
import { randomFrom } from "./random.ts";
import { FAULTS, run } from "./world.ts";

const [wanted = 10_000, firstSeed = 1] = process.argv.slice(2).map(Number);

async function simulate(clock, seed, faults) {
  const program = programFrom(seed);
  // For the jitter of retries.
  const jitter = randomFrom(seed + 0x20000000);
  Math.random = () => jitter.below(2 ** 30) / 2 ** 30;
  try {
    const seen = await run(clock, seed, program, faults);
    check(program, seen);
    return seen;
  } catch (cause) {
    const { steps: _, ...setting } = program;
    const scene = JSON.stringify({ ...setting, faults: { ...faults } });
    throw new Error(`Repeat with: npm run simulate -- 1 ${seed}\n${cause.message}\n${scene}`, {
      cause,
    });
  }
}

function faultsFrom(seed) {
  const random = randomFrom(seed + 0x40000000);
  const [kinds, rate] = [
    [random.pick(FAULTS), ...random.some(FAULTS, 0.5)],
    random.pick([0.1, 0.4]),
  ];
  return Array.from({ length: 40 }, () => random.chance(rate) ? random.pick(kinds) : undefined);
}

/** Kills the host before each commit of the program in turn, and after it. */
async function killAtEachCommit(clock, seed) {
  const { commits } = await simulate(clock, seed, []);
  let kills = 0;
  for (let commit = 0; commit < commits; commit++) {
    for (const fault of ["kill before", "kill after"]) {
      kills += (await simulate(clock, seed, { [commit]: fault })).kills;
    }
  }
  return kills;
}

/** Idempotency keys are made from random ids, on which nothing else depends. */
function trace({ stored, replies, kills }) {
  return [`${stored}`.replaceAll(/[\da-f]{32}/g, ""), [...replies.keys()], kills];
}

await withClock(async (clock) => {
  let [kills, seed] = [0, firstSeed];
  for (; kills < wanted; seed++) {
    const seen = await simulate(clock, seed, faultsFrom(seed));
    kills += seen.kills;
    if (seed % 10) continue;
    const again = await simulate(clock, seed, faultsFrom(seed));
    assert.deepEqual(trace(again), trace(seen), `Seed ${seed} gives two different runs.`);
    kills += await killAtEachCommit(clock, seed);
  }
  console.log(JSON.stringify({ kills, programs: seed - firstSeed }));
})();
