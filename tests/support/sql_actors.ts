import { sql } from "../../adapters/sql/mod.ts";
import { atomic, defineActor } from "../../mod.ts";
import { tokenIsId } from "./clients.ts";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function enter(c, caller, number, returning = "") {
  const rows = await c.data.db.query(
    `INSERT INTO entries (caller, number) VALUES (?, ?) ${returning}`,
    caller,
    number,
  );
  c.set({ count: c.state.count + 1 });
  c.ref("mirror", c.key).tell("note");
  return rows;
}

/** By turns: a handler that waits only for its query, an atomic one that waits, and one that is exclusive. */
const WAYS = {
  plain: (c, [caller, number]) => enter(c, caller, number),
  waiting: atomic(async (c, [caller, number]) =>
    void (await enter(c, caller, number), await sleep(1))
  ),
  exclusive: atomic(async (c, [caller, number]) => {
    const [{ luck }] = await enter(c, caller, number, "RETURNING luck");
    await sleep(1);
    c.set({ luck: c.state.luck + luck });
  }),
};

/** Has a row, a count in its state and a message to its mirror for each ask. */
const Ledger = defineActor({
  state: () => ({ count: 0, luck: 0, faults: 0 }),
  data: {
    db: sql({
      migrations: [
        "CREATE TABLE entries (caller, number, luck DEFAULT (abs(random() % 1000)), UNIQUE (caller, number))",
      ],
    }),
  },
  /** Every start after a kill checks what that has left. */
  async init(c) {
    const [{ rows }] = await c.data.db.query("SELECT count(*) AS rows FROM entries");
    if (rows !== c.state.count) c.set({ faults: c.state.faults + 1 });
  },
  asks: {
    ...WAYS,
    async get(c) {
      const [found] = await c.data.db.query(
        "SELECT count(*) AS rows, total(luck * (number % 3 = 2)) AS drawn FROM entries",
      );
      return { ...c.state, ...found };
    },
    /** Waits for another actor in the middle of its transaction. */
    consulting: atomic(async (c, number) => {
      await c.data.db.query`INSERT INTO entries (caller, number) VALUES ('consulting', ${number})`;
      c.set({ count: c.state.count + 1 });
      return (await c.ref("mirror", c.key).ask("count"))[1];
    }),
    async later(c, ms) {
      await enter(c, "now", 0);
      c.schedule.after(ms, "plain", ["later", 0]);
    },
  },
});

export const WAY_NAMES = Object.keys(WAYS);

const Mirror = defineActor({
  state: () => ({ count: 0 }),
  asks: { note: (c) => c.set({ count: c.state.count + 1 }), count: (c) => c.state.count },
});

export const LINES = {
  table: "CREATE TABLE IF NOT EXISTS lines (id INTEGER PRIMARY KEY, author TEXT, text TEXT)",
  insert: "INSERT INTO lines (author, text) VALUES (?, ?)",
  values: ["ada", "A line of about the length that people write in a chat."],
  page: "SELECT * FROM lines ORDER BY id DESC LIMIT 50",
  count: "SELECT count(*) AS count FROM lines",
};

/** For the benchmark. */
const Lines = defineActor({
  data: { db: sql({ migrations: [LINES.table] }) },
  asks: {
    insert: (c) => c.data.db.query(LINES.insert, ...LINES.values),
    page: (c) => c.data.db.query(LINES.page),
    count: (c) => c.data.db.query(LINES.count),
  },
});

/** What the SQL tests and benchmarks deploy. */
export const deployed = {
  actors: { ledger: Ledger, mirror: Mirror, lines: Lines },
  authenticate: tokenIsId,
  authorize: () => true,
  limits: { maxPerSecond: Infinity },
  onError() {},
};
