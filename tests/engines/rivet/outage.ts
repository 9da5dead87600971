import assert from "node:assert/strict";
import { sleep } from "../../support/durable.ts";

/** Schedules one ask at each of the times, each in an actor of its own, and hangs up. */
export async function scheduleAt(site, times) {
  const remote = site.connect("u1", { timeoutMs: 60_000 });
  await Promise.all(times.map(async (time, key) => {
    const [, error] = await remote.ref("counter", `due ${key}`).ask("schedule", [
      "at",
      time,
      "ring",
    ]);
    assert.equal(error, null);
  }));
  await remote.close();
}

/**
 * Asserts that each of those has run once, before `deadline`. To look would wake them, so this can
 * only wait. Resolves to how late each was, in seconds.
 */
export async function assertEachRanOnce(site, times, deadline) {
  await sleep(deadline - Date.now());
  const remote = site.connect("u1", { timeoutMs: 60_000 });
  const runs = await Promise.all(
    times.map(async (_, key) =>
      (await remote.ref("counter", `due ${key}`).waitFor("note", undefined, { timeoutMs: 60_000 }))[
        0
      ] ?? []
    ),
  );
  assert.deepEqual(
    runs.map((list, key) => [...list].map(({ at }) => at >= times[key] && at < deadline)),
    times.map(() => [true]),
  );
  return runs.map(([{ at }], key) => Math.round((at - times[key]) / 1_000));
}
