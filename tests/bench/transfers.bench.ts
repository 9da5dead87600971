// Eight accounts on a server in a process of its own. A transfer counts once its credit is committed.
import { WebSocket } from "ws";
import { connect } from "../../bridge/client/connect.ts";
import { programArgs } from "../support/programs.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { compareRates } from "./measure.ts";

const [ACCOUNTS, LANES] = [8, 64];

await withFile(async (path) => {
  const server = await startKillable(programArgs("transfer_server", path));
  const remote = connect(server.url, { token: "bench", WebSocket });
  const accounts = Array.from({ length: ACCOUNTS }, (_, key) => remote.ref("account", `${key}`));
  const any = () => Math.floor(Math.random() * ACCOUNTS);
  let paid = 0;

  async function inLanes(lanes, running, ask) {
    let count = 0;
    await Promise.all(Array.from({ length: lanes }, async () => {
      for (; running(); count++) {
        const [, error] = await ask(accounts[any()]);
        if (error) throw new Error(error.errmsg);
      }
    }));
    return count;
  }
  const asks = (lanes) => (running) => inLanes(lanes, running, (ref) => ref.ask("deposit", 1));
  const transfers = (lanes) => async (running) => {
    const pay = (ref) => ref.ask("pay", { to: `${any()}`, amount: 1 });
    const count = await inLanes(lanes, running, pay);
    for (paid += count;;) {
      const replies = await Promise.all(accounts.map((ref) => ref.ask("received")));
      if (replies.reduce((sum, [received]) => sum + received, 0) === paid) return count;
    }
  };
  await compareRates("Transfers between eight accounts", {
    "Asks, one at a time": asks(1),
    "Transfers, one at a time": transfers(1),
    "Asks, 64 in flight": asks(LANES),
    "Transfers, 64 in flight": transfers(LANES),
  }, [[1, 0], [3, 2]]).finally(() => remote.close().then(server.close));
})();
