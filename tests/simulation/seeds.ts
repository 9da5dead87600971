import process from "node:process";
import { withClock } from "../support/clock.ts";
import { randomFrom } from "./random.ts";

/** Runs one seed after the other, until there have been as many kills as the command line asks for. */
export function untilKilled(name, simulate) {
  const [wanted = 2_000, firstSeed = 1] = process.argv.slice(2).map(Number);
  return withClock(async (clock) => {
    let [kills, seed] = [0, firstSeed];
    for (; kills < wanted; seed++) {
      // For the jitter of retries.
      const jitter = randomFrom(seed + 0x20000000);
      Math.random = () => jitter.below(2 ** 30) / 2 ** 30;
      kills += await simulate(clock, seed).catch((cause) => {
        const command = `npm run simulate -- ${name} 1 ${seed}`;
        throw new Error(`Repeat with: ${command}\n${cause.message}`, { cause });
      });
    }
    console.log(JSON.stringify({ kills, programs: seed - firstSeed }));
  })();
}
