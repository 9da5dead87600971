// Kills generated workflows before and after each of their commits, and then at random. Each has to
// end as it does unkilled. Its arguments are the number of kills, and the first seed.
import assert from "node:assert/strict";
import { telemetryFor } from "../../support/otel.ts";
import { randomFrom } from "../random.ts";
import { untilKilled } from "../seeds.ts";
import { programFrom } from "./program.ts";
import { run } from "./run.ts";

const FAULTS = ["kill before", "kill after", "kill later", "fail", "fail after"];

await untilKilled("workflows", async (clock, seed) => {
  const random = randomFrom(seed);
  const program = { ...programFrom(random), telemetry: telemetryFor(seed) };
  const { commits, ending } = await run(clock, program, []);
  const scenes = [];
  for (let commit = 0; commit < commits; commit++) {
    scenes.push({ [commit]: "kill before" }, { [commit]: "kill after" });
  }
  for (let count = 0; count < 4; count++) {
    scenes.push({ ...Array.from({ length: 60 }, () => random.chance(0.2) && random.pick(FAULTS)) });
  }
  let kills = 0;
  for (const faults of scenes) {
    try {
      const killed = await run(clock, program, faults);
      assert.deepEqual(killed.ending, ending);
      kills += killed.kills;
    } catch (cause) {
      const scene = JSON.stringify(Object.entries(faults).filter(([, fault]) => fault));
      throw new Error(`${scene}\n${cause.message}`, { cause });
    }
  }
  return kills;
});
