import { loadavg } from "node:os";

const ROUNDS = 31;

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/**
 * Times the contenders in turn, round after round, so that a slow moment of the machine hits them
 * all. Each is `(count) => total`, and must do `count` operations and return `count` as proof. A slow one can be
 * `[work, count]`. Prints each one's median time per operation, and the first one's as a multiple of it.
 */
export async function compare(title, usualCount, contenders) {
  const times = new Map(Object.keys(contenders).map((name) => [name, []]));
  for (let round = -2; round < ROUNDS; round++) {
    for (const [name, contender] of Object.entries(contenders)) {
      const [work, count = usualCount] = [contender].flat();
      const start = performance.now();
      const done = await work(count);
      if (round >= 0) times.get(name).push((performance.now() - start) * 1e6 / count);
      if (done !== count) throw new Error(`${name} did ${done} operations, not ${count}`);
    }
  }
  const medians = [...times].map(([name, values]) => [name, median(values)]);
  console.log(`  ${title}`);
  for (const [index, [name, ns]] of medians.entries()) {
    const ratio = index
      ? `  ${medians[0][0]} takes ${(medians[0][1] / ns).toPrecision(3)}x this`
      : "";
    console.log(`    ${name.padEnd(24)}${ns.toFixed(ns < 10 ? 1 : 0).padStart(8)} ns${ratio}`);
  }
}

/**
 * As `compare`, for slow work whose speeds are far apart. Each contender is `(running) => count`,
 * and works while `running()`. `pairs` are the positions of those whose ratio is printed.
 */
export async function compareRates(title, contenders, pairs, { rounds = 11, ms = 500 } = {}) {
  const names = Object.keys(contenders);
  const rates = names.map(() => []);
  for (let round = -2; round < rounds; round++) {
    for (const [index, work] of Object.values(contenders).entries()) {
      const start = performance.now();
      const done = await work(() => performance.now() - start < ms);
      if (round >= 0) rates[index].push(done / (performance.now() - start) * 1_000);
    }
  }
  const medians = rates.map(median);
  console.log(`  ${title}`);
  for (const [index, name] of names.entries()) {
    console.log(`    ${name.padEnd(32)}${medians[index].toFixed(0).padStart(7)} a second`);
  }
  for (const [one, other] of pairs) {
    console.log(
      `    ${names[one]} has ${(medians[one] / medians[other]).toFixed(2)}x the rate of: ${
        names[other]
      }`,
    );
  }
}

export function printLoad() {
  console.log(`    The load average of the last minute is ${loadavg()[0].toFixed(1)}.`);
}

/** The median milliseconds of one call of each contender. They take turns, and get a new number each time. */
export async function timeEach(rounds, contenders) {
  const times = contenders.map(() => []);
  for (let round = -10; round < rounds; round++) {
    for (const [index, work] of contenders.entries()) {
      const start = performance.now();
      await work(1e6 + round);
      if (round >= 0) times[index].push(performance.now() - start);
    }
  }
  return times.map(median);
}
