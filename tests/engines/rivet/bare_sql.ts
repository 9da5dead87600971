// The SQL benchmark's table, written directly for Rivet. It prints the engine's address when it is
// ready, and ends when its input does.
import process from "node:process";
import { actor, setup } from "rivetkit";
import { db } from "rivetkit/db";
import { withRetries } from "../../../adapters/hosts/rivet/retry.ts";
import { LINES } from "../../support/sql_actors.ts";

const table = actor({
  db: db({ onMigrate: (database) => database.execute(LINES.table) }),
  actions: {
    run: (c, name) =>
      withRetries(
        () => c.db.execute(LINES[name], ...name === "insert" ? LINES.values : []),
        () => false,
      ),
  },
});

await setup({ use: { table }, noWelcome: true }).startAndWait();
console.log(process.env.RIVET_ENDPOINT);
process.stdin.on("end", () => process.exit()).resume();
