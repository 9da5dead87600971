// Kills the hosts of a simulated bank. Its arguments are how many times, and the first seed.
import process from "node:process";
import { withClock } from "../../support/clock.ts";
import { randomFrom } from "../random.ts";
import { runBank } from "./run.ts";

const [wanted = 2_000, firstSeed = 1] = process.argv.slice(2).map(Number);

await withClock(async (clock) => {
  let [kills, seed] = [0, firstSeed];
  for (; kills < wanted; seed++) {
    const jitter = randomFrom(seed + 0x20000000);
    Math.random = () => jitter.below(2 ** 30) / 2 ** 30;
    kills += await runBank(clock, seed).catch((cause) => {
      throw new Error(`Repeat with: npm run simulate -- bank 1 ${seed}\n${cause.message}`, {
        cause,
      });
    });
  }
  console.log(JSON.stringify({ kills, programs: seed - firstSeed }));
})();
