import assert from "node:assert/strict";
import { connect } from "../../bridge/client/connect.ts";
import { until } from "../support/async.ts";
import { WAY_NAMES } from "../support/sql_actors.ts";

/** Asks a ledger of sql_actors.ts at `url` without pause, through so many kills, and checks its totals. */
export async function assertRowsSurvive(kills, url, killAndRestart) {
  const options = { timeoutMs: 90_000, initialDelayMs: 10, maxDelayMs: 100 };
  const clients = Array.from(
    { length: 6 },
    (_, index) => connect(url, { token: `u${index}`, ...options }),
  );
  const key = crypto.randomUUID();
  let [count, running] = [0, true];
  try {
    const callers = Promise.all(clients.map(async (client, caller) => {
      for (let number = 0; running; number++, count++) {
        const [, error] = await client.ref("ledger", key).ask(WAY_NAMES[number % 3], [
          caller,
          number,
        ]);
        assert.equal(error, null);
      }
    }));
    for (let kill = 0; kill < kills; kill++) {
      const goal = count + 30 + kill * 7 % 40;
      await Promise.race([callers, until(() => count >= goal || !running)]);
      await killAndRestart();
    }
    running = false;
    await callers;
    const [found] = await clients[0].ref("ledger", key).ask("get");
    assert.deepEqual(found, {
      count,
      rows: count,
      faults: 0,
      luck: found.drawn,
      drawn: found.drawn,
    });
    const told = await clients[0].ref("mirror", key).waitFor("count", (now) => now >= count, {
      timeoutMs: 60_000,
    });
    assert.deepEqual(told, [count, null]);
  } finally {
    running = false;
    await Promise.all(clients.map((client) => client.close()));
  }
}
