// The benchmark's counter, written directly for Rivet: it replies once the count is saved. It
// prints the engine's address when it is ready, and ends when its input does.
import process from "node:process";
import { actor, setup } from "rivetkit";
import { db } from "rivetkit/db";
import { line, SHAPES } from "../../support/edits.ts";
import { untilSaved } from "./until_saved.ts";

const inState = actor({
  state: { count: 0 },
  actions: {
    async add(c) {
      const count = ++c.state.count;
      await untilSaved(() => c.saveState({ immediate: true }));
      return count;
    },
  },
});

const inSqlite = actor({
  db: db({
    onMigrate: (database) =>
      database.execute("CREATE TABLE IF NOT EXISTS counter (id PRIMARY KEY, count)"),
  }),
  actions: {
    add: (c) =>
      untilSaved(() =>
        c.db.execute(
          "INSERT INTO counter VALUES (1, 1) ON CONFLICT DO UPDATE SET count = count + 1 RETURNING count",
        )
      )
        .then(([{ count }]) => Number(count)),
  },
});

const lines = actor({
  state: { lines: [] },
  actions: {
    async fill(c, size) {
      c.state.lines = SHAPES.append[0](size);
      await c.saveState({ immediate: true });
    },
    async add(c, n) {
      c.state.lines.push(line(n));
      await untilSaved(() => c.saveState({ immediate: true }));
    },
  },
});

await setup({ use: { inState, inSqlite, lines }, noWelcome: true }).startAndWait();
console.log(process.env.RIVET_ENDPOINT);
process.stdin.on("end", () => process.exit()).resume();
