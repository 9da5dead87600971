import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import process from "node:process";
import { describe, it } from "node:test";
import { connect } from "../../bridge/client/connect.ts";
import { until } from "../support/async.ts";
import { withBank } from "../support/bank.ts";
import { programArgs } from "../support/programs.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { withTrips } from "../support/trips.ts";

const KILLS = 100;

const WAYS = {
  ask: (ref, name, key) => ref.ask(name, key),
  send: (ref, name, key) => ref.send(name, key),
  schedule: (ref, name, key) => ref.ask("plan", [name, key]),
};

describe("a real process", () => {
  // 200 kills in all. One test of them all would come near the time limit on a busy machine.
  for (const half of ["first half", "second half"]) {
    it(
      `applies each ask, message and schedule once, keeps a bank's money, and ends its workflows, through ${KILLS} SIGKILLs, behind middleware that awaits (${half})`,
      withFile(async (path) => {
        const server = await startKillable(programArgs("audited_server", path));
        const connectAs = (token) =>
          connect(server.url, { token, initialDelayMs: 5, maxDelayMs: 20 });
        const remote = connectAs("u1");
        const [acknowledged, faults] = [{}, []];
        let [total, running] = [0, true];
        const lanes = Object.keys(WAYS).flatMap((way) =>
          ["sync", "slow"].map(async (name) => {
            const key = `${way} ${name}`;
            for (acknowledged[key] = 0; running; total++) {
              const [, error] = await WAYS[way](remote.ref("till", name), name, key);
              if (error) faults.push(error);
              else acknowledged[key]++;
            }
          })
        );
        try {
          const riders = { kills: KILLS, connect: connectAs };
          await withTrips(
            { ...riders, kill: server.restart },
            (kill) =>
              withBank({ ...riders, kill }, async (restart) => {
                for (let kill = 0; kill < KILLS; kill++) {
                  const goal = total + 15 + kill * 7 % 20;
                  await until(() => total >= goal);
                  await restart();
                }
                running = false;
              }),
          );
          await Promise.all(lanes);
          const refs = ["sync", "slow"].map((name) => remote.ref("till", name));
          const totals = async () =>
            Object.assign(
              {},
              ...await Promise.all(refs.map(async (ref) => (await ref.ask("totals"))[0])),
            );
          // A last message waits behind all others, so that a repeat of one cannot come after the count.
          for (const ref of refs) await ref.send("sync", "end");
          for (const ref of refs) await ref.waitFor("end", undefined, { timeoutMs: 120_000 });
          await until(async () => {
            const now = await totals();
            return Object.keys(acknowledged).every((key) => now[key] >= acknowledged[key]);
          });
          assert.deepEqual([await totals(), faults], [{ ...acknowledged, end: 1 }, []]);
        } finally {
          running = false;
          await Promise.all([remote.close(), server.close()]);
        }
      }),
    );
  }

  it(
    "is taken down by one message only maxAttempts times",
    withFile((path) => {
      const runs = ["first", "", "", ""].map((first) =>
        spawnSync(process.execPath, programArgs("poisoned_host", path, first))
      );
      assert.deepEqual(runs.map(({ signal }) => signal), ["SIGKILL", "SIGKILL", "SIGKILL", null]);
      const { asktype, attempts } = JSON.parse(runs[3].stdout);
      assert.deepEqual([asktype, attempts], ["poison", 3]);
    }),
  );
});
