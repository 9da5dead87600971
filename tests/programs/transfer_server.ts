// Serves accounts on PORT and a SQLite file, prints its address, and ends when its input does.
import process from "node:process";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { atomic, defineActor } from "../../mod.ts";
import { tokenIsId } from "../support/clients.ts";
import { listen } from "../support/server.ts";

const Account = defineActor({
  state: () => ({ balance: 0, received: 0 }),
  asks: {
    deposit: (c, amount) => c.set({ balance: c.state.balance + amount }),
    pay: atomic((c, { to, amount }) => {
      c.set({ balance: c.state.balance - amount });
      c.ref(Account, to).tell("credit", amount);
    }),
    credit: atomic((c, amount) =>
      c.set({ balance: c.state.balance + amount, received: c.state.received + 1 })
    ),
    received: (c) => c.state.received,
  },
});

const server = createActorServer({
  actors: { account: Account },
  store: sqliteStore(process.argv[2]),
  authenticate: tokenIsId,
  authorize: () => true,
  limits: { maxPerSecond: Infinity },
});
console.log((await listen(server, Number(process.env.PORT))).url);
process.stdin.on("end", () => process.exit()).resume();
