/**
 * Drizzle on an actor's database. It needs the `drizzle-orm` package.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineActor } from "@greenroom/actors";
 * import { drizzle } from "@greenroom/actors/drizzle";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 * import { sql } from "@greenroom/actors/sql";
 * import { sqliteTable, text } from "drizzle-orm/sqlite-core";
 *
 * const lines = sqliteTable("lines", { text: text().notNull() });
 * const Room = defineActor({
 *   data: { db: sql({ migrations: ["CREATE TABLE lines (text TEXT NOT NULL)"] }) },
 *   asks: { say: (c, text: string) => drizzle(c.data.db).insert(lines).values({ text }).returning() },
 * });
 * await using host = durableActors({ actors: { room: Room }, store: memoryStore() });
 * assert.deepEqual(await host.ref("room", "lobby").ask("say", "Hi"), [[{ text: "Hi" }], null]);
 * ```
 *
 * @module
 */
import { type DrizzleConfig, TransactionRollbackError } from "drizzle-orm";
import { drizzle as overCallback, type SqliteRemoteDatabase } from "drizzle-orm/sqlite-proxy";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { takingTurns } from "./drizzle_turns.ts";
import type { SqlDatabase } from "./types.ts";
import type { Driver, View } from "./view.ts";

type Tables = Record<string, unknown>;

interface Call {
  readonly sql: string;
  readonly params: unknown[];
  readonly method: string;
}

async function answer(driver: Driver, { sql, params, method }: Call): Promise<{ rows: unknown[] }> {
  const rows = await driver.rows(sql, params);
  return { rows: method === "get" ? rows[0]! : rows };
}

function rollback(): never {
  throw new TransactionRollbackError();
}

function over<Schema extends Tables>(
  given: Driver,
  config: DrizzleConfig<Schema>,
): SqliteRemoteDatabase<Schema> {
  const driver = takingTurns(given);
  const database = overCallback(
    (sql, params, method) => answer(driver, { sql, params, method }),
    (calls) =>
      driver.transaction(async (inner) => {
        const results = [];
        for (const call of calls) results.push(await answer(inner, call));
        return results;
      }),
    config,
  );
  // Drizzle's own sends BEGIN, after which its statements could not be told from other asks'.
  database.transaction = (work) =>
    driver.watch(
      driver.transaction((inner) =>
        work(Object.assign(over(inner, config), { rollback }) as never)
      ),
    );
  const batch = database.batch.bind(database);
  database.batch = (queries) => driver.watch(batch(queries));
  return database;
}

/** A Drizzle database over `c.data.db`. Make it in each handler, so that it is part of an atomic one. */
export function drizzle<Schema extends Record<string, unknown> = Record<string, never>>(
  database: SqlDatabase,
  config: Omit<DrizzleConfig<Schema>, "cache"> = {},
): SqliteRemoteDatabase<Schema> {
  const driver = (database as Partial<View> | undefined)?.[INTERNALS];
  expect(driver?.rows, "The database", "one from sql(), such as c.data.db", database);
  return over(driver, config);
}
