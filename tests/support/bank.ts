import { audit, expectTell, leaveTell, startPaying } from "../contracts/together_bank.js";
import { until } from "./async.ts";

/**
 * Lets the bank ride on another test's kills. `run` is that test, and calls the function that it
 * gets `kills` times in place of `kill`. `sender` is the key of the peer that tells before the last,
 * through a client from `connectSender`.
 */
export async function withBank(
  { kills, kill, connect, bank = "bank", sender = bank, connectSender = connect },
  run,
) {
  const clients = [1, 2, 3].map((number) => connect(`payer${number}`));
  const payers = clients.map((client) => startPaying(client, bank));
  const paid = () => payers.reduce((sum, { payments }) => sum + payments.length, 0);
  let [killed, goal] = [0, 10];
  try {
    await run(async () => {
      await until(() => paid() >= goal);
      if (++killed === kills) {
        // Closed, so that no link to the sender is made anew.
        const client = connectSender("sender");
        await leaveTell(client, sender).finally(() => client.close());
      }
      await kill();
      goal = paid() + 10;
      if (killed === kills) await expectTell(clients[0], sender);
    });
    if (killed !== kills) throw new Error(`There were ${killed} kills, not ${kills}.`);
    await audit(clients[0], bank, (await Promise.all(payers.map(({ stop }) => stop()))).flat());
  } finally {
    for (const { stop } of payers) stop().catch(() => {});
    await Promise.all(clients.map((client) => client.close()));
  }
}
