import process from "node:process";

/** The body of every contender's workflow. `step(name, work)` is its own durable step. */
export async function countTo(steps, step) {
  let count = 0;
  for (let at = 0; at < steps; at++) {
    count = await step(`step ${at}`, () => Promise.resolve(count + 1));
  }
  return count;
}

/** Prints the address for `startKillable`, and ends the process when its input ends. */
export function announce(url) {
  console.log(url);
  process.stdin.on("end", () => process.exit()).resume();
}
