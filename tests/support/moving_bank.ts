// A bank with something of every kind that an actor can store, for the tests of export and import.
import { sql } from "../../adapters/sql/mod.ts";
import { collection } from "../../core/collection/mod.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { atomic, defineActor, event } from "../../mod.ts";

export const OPENING = 1_000;

/** Which host this is, of those that the bank moves through. A credit with `leg` fails on earlier ones. */
export const journey = { leg: 0 };

const Account = defineActor({
  state: () => ({ balance: OPENING, received: [], sent: 0 }),
  data: {
    entries: collection({ indexes: { amount: { key: (entry) => entry.amount, version: 1 } } }),
  },
  asks: {
    pay: atomic((c, { id, to, amount, leg }) => {
      c.set({ balance: c.state.balance - amount, sent: c.state.sent + 1 });
      c.data.entries.append({ id, amount: -amount });
      c.ref("account", to).tell("credit", { id, amount, leg });
    }),
    credit: atomic((c, { id, amount, leg }) => {
      if (leg > journey.leg) throw new Error("Not yet");
      c.set({ balance: c.state.balance + amount, received: [...c.state.received, id] });
      c.data.entries.append({ id, amount });
      c.ref("journal", "main").tell("book", { id, amount });
    }),
    payAt: (c, { time, ...payment }) => void c.schedule.at(time, "pay", payment),
    /** Notes whether the other one answers, and what it has. */
    async audit(c, other) {
      const [books, error] = await c.ref("account", other).ask("books");
      c.set({ audited: error?.errcode ?? books.sent });
    },
    auditAt: (c, { time, other }) => void c.schedule.at(time, "audit", other),
    async books(c) {
      const { items } = await c.data.entries.list({ index: "amount", limit: 1_000 });
      return { ...c.state, booked: items.reduce((sum, { value }) => sum + value.amount, OPENING) };
    },
  },
});

/** Pays out what it was given and is erased, so that only its outbox has the money. */
const Voucher = defineActor({
  asks: {
    redeem: atomic((c, { id, from, to, amount, leg }) => {
      c.ref("account", from).tell("credit", { id: `${id} debit`, amount: -amount });
      c.ref("account", to).tell("credit", { id, amount, leg });
      c.erase();
    }),
  },
});

const Journal = defineActor({
  data: {
    db: sql({
      migrations: [
        "CREATE TABLE lines (number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT, amount INTEGER)",
      ],
    }),
  },
  asks: {
    book: atomic((c, { id, amount }) =>
      c.data.db.query`INSERT INTO lines (id, amount) VALUES (${id}, ${amount})`
    ),
    ids: async (c) =>
      (await c.data.db.query("SELECT id FROM lines ORDER BY id")).map(({ id }) => id),
  },
});

const Loan = defineWorkflow({
  signals: { approved: event() },
  async run(w, { to, amount }) {
    await w.ask("fee", w.ref("account", to), "pay", { id: `${w.key} fee`, to: "0", amount: 1 });
    const by = await w.receive("approval", "approved");
    await w.ask("payout", w.ref("account", "0"), "pay", { id: `${w.key} payout`, to, amount });
    return by;
  },
});

const SCHEMA = `
  CREATE TABLE kinds (value);
  CREATE TABLE parents (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, loud TEXT AS (upper(name)), size AS (length(name)) STORED);
  CREATE TABLE "odd ""name""" (rowid TEXT, parent REFERENCES later ON DELETE CASCADE);
  CREATE TABLE later (id INTEGER PRIMARY KEY, note REAL DEFAULT 1) STRICT;
  CREATE TABLE pairs (a TEXT COLLATE NOCASE, b, c, PRIMARY KEY (a COLLATE BINARY, b DESC)) WITHOUT ROWID;
  CREATE TABLE emptied (id INTEGER PRIMARY KEY AUTOINCREMENT);
  CREATE TABLE wide (${Array.from({ length: 99 }, (_, at) => `c${at}`)});
  CREATE TABLE log (text);
  CREATE INDEX by_name ON parents (lower(name)) WHERE id > 1;
  CREATE VIEW names AS SELECT name FROM parents;
  CREATE TRIGGER logged AFTER INSERT ON parents BEGIN INSERT INTO log VALUES (new.name); END;
  CREATE VIRTUAL TABLE notes USING fts5(title, body, tokenize = 'porter');
  CREATE VIRTUAL TABLE words USING fts5vocab(notes, 'row');
  CREATE VIRTUAL TABLE found USING fts5(name, content = 'parents', content_rowid = 'id');
`;

const count = (to) =>
  `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${to})`;

const FILLING = [
  `INSERT INTO kinds (rowid, value) VALUES (-9223372036854775808, NULL), (-1, 5), (3, 5.0), (4, 0.1), (7, 9223372036854775807), (8, -9223372036854775808), (9, 9007199254740993), (10, 9007199254740994.0), (11, 1e300), (12, 9e999), (13, -9e999), (14, 5e-324), (15, ''), (16, x''), (17, x'00ff'), (18, 'a' || char(0) || 'b'), (19, CAST(x'ff41' AS TEXT)), (20, '5'), (21, char(65279) || 'é 🌿''"'), (22, 1e19), (9223372036854775807, zeroblob(1500000))`,
  "INSERT INTO parents (name) VALUES ('ann'), ('bob'), ('eve'), ('gone')",
  "DELETE FROM parents WHERE name = 'gone'",
  "INSERT INTO later (id) VALUES (4), (6)",
  `INSERT INTO "odd ""name""" (_rowid_, rowid, parent) VALUES (10, 'x', 4), (20, 'x', 6)`,
  `${count(2_100)} INSERT INTO pairs SELECT iif(i % 2, 'a', 'A'), i / 2, i FROM n`,
  "INSERT INTO emptied VALUES (9007199254740995)",
  "DELETE FROM emptied",
  "INSERT INTO wide (c0, c50, c98) VALUES ('first', 2.0, x'03')",
  "INSERT INTO notes (rowid, title, body) VALUES (5, 'Ferns', 'growing in shade'), (9, 'Shade', 'grows moss')",
  "INSERT INTO notes (notes, rank) VALUES ('rank', 'bm25(10.0, 1.0)')",
  "INSERT INTO found (rowid, name) SELECT id, name FROM parents WHERE name <> 'eve'",
];

/** Reads that tell all that a move could get wrong, and writes that only work if the schema is whole. */
export const PROBES = [
  "SELECT CAST(rowid AS TEXT) AS id, typeof(value) AS kind, iif(typeof(value) = 'real', 8, length(CAST(value AS BLOB))) AS size, iif(typeof(value) = 'real', printf('%!.15g', value), hex(substr(CAST(value AS BLOB), 1, 40))) AS value, value = 9007199254740994 AS exact FROM kinds ORDER BY rowid",
  "SELECT count(*) AS n, sum(c) AS sum, count(DISTINCT c) AS different FROM pairs",
  "SELECT c0, typeof(c50) AS kind, hex(c98) AS last FROM wide",
  "SELECT rowid, title FROM notes WHERE notes MATCH 'shade' ORDER BY rank",
  "SELECT term, cnt FROM words ORDER BY term",
  "SELECT rowid FROM found WHERE found MATCH 'ann OR eve'",
  "INSERT INTO parents (name) VALUES ('new') RETURNING *",
  "SELECT * FROM log ORDER BY rowid",
  "SELECT * FROM names ORDER BY name",
  "SELECT id FROM parents INDEXED BY by_name WHERE id > 1 AND lower(name) = 'bob'",
  "INSERT INTO emptied DEFAULT VALUES RETURNING CAST(id AS TEXT) AS id",
  "DELETE FROM later WHERE id = 4",
  `SELECT _rowid_ AS id, * FROM "odd ""name"""`,
  "SELECT typeof(note) AS kind FROM later",
];

const Vault = defineActor({
  data: { db: sql({ migrations: [SCHEMA] }) },
  asks: {
    async fill(c) {
      for (const text of FILLING) await c.data.db.query(text);
    },
    query: (c, text) => c.data.db.query(text),
    /** Takes its writes back, so that it gives the same each time. */
    probe: atomic(async (c) => {
      const results = [];
      for (const text of PROBES) results.push(await c.data.db.query(text));
      return c.fail("PROBED", "", results);
    }),
  },
});

export const actors = {
  account: Account,
  voucher: Voucher,
  journal: Journal,
  loan: Loan,
  vault: Vault,
};
