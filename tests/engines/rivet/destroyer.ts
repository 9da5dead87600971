// A runner of one plain Rivet actor, which can be told to destroy itself later. It has no server, and
// prints the engine's address in place of one. A line of input is answered with how many have done so.
import process from "node:process";
import { actor, setup } from "rivetkit";
import { db } from "rivetkit/db";

let destroyed = 0;
const { endpoint = process.env.RIVET_ENDPOINT } = JSON.parse(process.argv[2]);
delete process.env.RIVET_ENDPOINT;
const doomed = actor({
  db: db(),
  actions: {
    destroyIn: (c, ms) => void setTimeout(() => (c.destroy(), destroyed++), ms),
    write: async (c) => void await c.db.execute("CREATE TABLE kept (value)"),
    isKept: async (c) =>
      (await c.db.execute("SELECT 1 FROM sqlite_master WHERE name = 'kept'")).length > 0,
  },
});
await setup({ use: { doomed }, endpoint, noWelcome: true }).startAndWait();
console.log(endpoint);
process.stdin.on("end", () => process.exit()).on("data", () => console.log(`${destroyed}`));
