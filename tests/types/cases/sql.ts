import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { type ActorResult, ActorSystem, atomic, defineActor } from "@greenroom/actors";
import { drizzle } from "@greenroom/actors/drizzle";
import { live } from "@greenroom/actors/live";
import { sql, type SqlDatabase, type SqlValue } from "@greenroom/actors/sql";
import { same } from "./same.js";

const notes = sqliteTable("notes", {
  id: integer("id").primaryKey(),
  text: text("text").notNull(),
});

const Notes = defineActor({
  data: { db: sql({ migrations: ["CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT)"] }) },
  asks: {
    loose: (c) => c.data.db.query("SELECT ?, ?, ?, ?", 1n, true, null, new Uint8Array()),
    tagged: atomic((c, id: number) => c.data.db.query<{ text: string }>`SELECT ${id}`),
    all: live((c) => drizzle(c.data.db, { schema: { notes } }).query.notes.findMany()),
    async misuse(c) {
      // @ts-expect-error: a date is not a value
      await c.data.db.query`SELECT ${new Date()}`;
      // @ts-expect-error: nor is undefined
      await c.data.db.query("SELECT ?", undefined);
      // @ts-expect-error: the text is missing
      await drizzle(c.data.db).insert(notes).values({ id: 1 });
      // @ts-expect-error: not a database
      drizzle(c.data);
    },
  },
  onCreate: (c) => same<SqlDatabase>()(c.data.db),
});
const ref = new ActorSystem().registerChild("app", "a", new Notes());

same<ActorResult<Record<string, SqlValue>[]>>()(await ref.ask("loose"));
same<ActorResult<{ text: string }[]>>()(await ref.ask("tagged", 1));
same<ActorResult<{ id: number; text: string }[]>>()(await ref.ask("all"));

sql({ migrations: [{ sql: ["SELECT 1"] }] });
sql({ migrations: { journal: { entries: [{ idx: 0, tag: "a" }] }, migrations: { m0000: "" } } });
// @ts-expect-error: a list of scripts
sql({ migrations: "CREATE TABLE t (x)" });
