import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { rivetActors } from "../../adapters/hosts/rivet/mod.ts";
import { assertSurvives } from "../contracts/cluster.ts";
import { codeOf } from "../support/actors.ts";
import { clientsOf } from "../support/clients.ts";
import { deployed } from "../support/cluster_actors.ts";
import { sleep } from "../support/durable.ts";
import { assertExactThrough } from "../support/tally.ts";
import { withTrips } from "../support/trips.ts";
import { secret, startCluster } from "./rivet/start.ts";

/** Each has an engine of its own, and mostly waits for it, so they run side by side. */
describe("Rivet runners", { concurrency: true }, () => {
  const test = (title, body) =>
    it(title, async () => {
      const cluster = await startCluster();
      try {
        const [victim, survivor] = await Promise.all([cluster.runner(), cluster.runner()]);
        const [doomed, site] = [clientsOf(victim.url), clientsOf(survivor.url)];
        // Through the victim, so that no link of the survivor's wakes what only an alarm should.
        const scout = doomed.connect("u1");
        const keyOn = async (runner, type) => {
          for (let key = 0; key < 100; key++) {
            if ((await scout.ref(type, `${key}`).ask("pid"))[0] === runner.pid()) return `${key}`;
          }
          throw new Error("The runners do not share the actors.");
        };
        try {
          await keyOn(survivor, "counter");
          const keys = [];
          for (const type of ["tally", "counter", "account", "peer"]) {
            keys.push(await keyOn(victim, type));
          }
          await scout.close();
          await body({ victim, keys, connectToVictim: doomed.connect, connect: site.connect });
          assert.deepEqual(await site.connect("u1").ref("tally", keys[0]).ask("pid"), [
            survivor.pid(),
            null,
          ]);
        } finally {
          await Promise.all([doomed.close(), site.close()]);
        }
      } finally {
        await cluster.close();
      }
    });

  test("killing an actor's owner under load loses nothing, repeats nothing, and leaves the schedule and the workflows", ({ victim, keys, connect, connectToVictim }) =>
    withTrips({
      kills: 1,
      kill: victim.close,
      pid: victim.pid(),
      connect: connectToVictim,
      connectAfter: connect,
    }, (kill) => assertSurvives(1, connect, keys, kill, connectToVictim)));

  for (
    const [how, end] of Object.entries({
      closed: (runner) => runner.tell(""),
      killed: (runner) => runner.close(),
    })
  ) {
    it(`schedules that fall due after the last one was ${how} run when the next starts`, async () => {
      const cluster = await startCluster();
      try {
        const keys = Array.from({ length: 20 }, (_, key) => `${key}`);
        const first = await cluster.runner("runner.ts", { pendingTimeoutMs: 25_000 });
        const due = Date.now() + (how === "closed" ? 22_000 : 5_000);
        const before = clientsOf(first.url);
        await Promise.all(
          keys.map((key) =>
            before.http("u1", `counter/${key}/ask/schedule`, ["at", due, "report"])
          ),
        );
        if (how === "closed") {
          // It outlasts rivetkit's default period of 15 s, and stores work when the index has stopped.
          const late = before.http("u1", "counter/late/ask/scheduleLate", [
            17_000,
            8_000,
            "report",
          ]);
          await before.http("u1", "counter/late/snapshot?until=note&equals=%22running%22");
          late.catch(() => {});
          keys.push("late");
        }
        await end(first);
        await first.close();
        await sleep(how === "closed" ? 9_000 : due + 5_000 - Date.now());
        const { http } = clientsOf((await cluster.runner()).url);
        const [status] = await http(
          "u1",
          `counter/reports/snapshot?until=count&equals=${keys.length}&timeoutMs=60000`,
        );
        assert.equal(status, 200);
      } finally {
        await cluster.close();
      }
    });
  }

  it("closing ends although the engine is gone", async () => {
    const cluster = await startCluster();
    const { endpoint, token } = cluster;
    const server = await rivetActors({
      ...deployed,
      endpoint,
      token,
      secret,
      pendingTimeoutMs: 100,
    });
    assert.deepEqual(await server.ref("counter", "k").ask("add"), [1, null]);
    await cluster.close();
    const waiting = codeOf(server.ref("counter", "k").ask("add"));
    await server.close();
    assert.equal(await waiting, "DISCONNECTED");
  });

  test("closing the owner hands its actors over", ({ victim, keys: [key], connect }) =>
    assertExactThrough(
      1,
      [1, 2, 3].map(() => connect("u1").ref("tally", key)),
      () => victim.tell(""),
    ));
});
