/**
 * A SQLite database of its own for each durable actor, committed together with its state.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 * import { sql } from "@greenroom/actors/sql";
 *
 * const Room = defineActor({
 *   data: { db: sql({ migrations: ["CREATE TABLE lines (id INTEGER PRIMARY KEY, text TEXT)"] }) },
 *   asks: {
 *     say: (c, text: string) => c.data.db.query`INSERT INTO lines (text) VALUES (${text})`,
 *     all: (c) => c.data.db.query<{ id: number; text: string }>("SELECT * FROM lines"),
 *   },
 * });
 * await using host = durableActors({ actors: { room: Room }, store: memoryStore() });
 * const room = host.ref("room", "lobby");
 * await room.ask("say", "Hello");
 * assert.deepEqual(await room.ask("all"), [[{ id: 1, text: "Hello" }], null]);
 * ```
 *
 * @module
 */
import { expect } from "../../core/base/options.ts";
import { type DataSource, dataSource } from "../../core/data/actor_data.ts";
import { storedSql } from "../../core/data/stored_sql.ts";
import { parseMigrations } from "./migrations.ts";
import { openDatabase } from "./open.ts";
import { driver } from "./stored.ts";
import { Parser } from "./text/statement.ts";
import type { SqlDatabase, SqlOptions } from "./types.ts";

export type { DrizzleMigrations, SqlDatabase, SqlInput, SqlOptions, SqlValue } from "./types.ts";

/** Declares a database, for `defineActor`: `data: { db: sql({ migrations }) }`. */
export function sql(options: SqlOptions = {}): DataSource<SqlDatabase> {
  const valid = typeof options === "object" && options && !Array.isArray(options) &&
    !("journal" in options);
  expect(valid, "The options of sql()", "{ migrations }", options);
  const [migrations, parser] = [parseMigrations(options.migrations), new Parser()];
  storedSql.driver = driver;
  return dataSource({ kind: "sql", open: (place) => openDatabase(migrations, parser, place) });
}
