import type { RawAccess } from "rivetkit/db";
import type { ActorStore } from "../../../core/durable/store.ts";
import { selfMadeSqlStore, type SqlRow, type Statement } from "../../stores/sql_store.ts";
import { patiently } from "./patience.ts";

async function runAll(db: RawAccess, statements: readonly Statement[]): Promise<SqlRow[][]> {
  const results = [];
  for (const statement of statements) results.push(await db.execute(...statement));
  return results;
}

/** A store in a Rivet actor's SQLite database, whose writes resolve once the engine has saved them. */
export function rivetStore(db: RawAccess, hopeless: () => boolean): ActorStore {
  const transact = (statements: readonly Statement[]) =>
    patiently(
      () =>
        statements.length > 1
          ? db.transaction((within) => runAll(within, statements))
          : runAll(db, statements),
      hopeless,
    );
  return selfMadeSqlStore({
    transact,
    // `execute` does not say what it has changed.
    write: async (statements) =>
      (await transact(statements.map(([sql, ...values]) => [`${sql} RETURNING 1`, ...values])))
        .some((rows) => rows.length),
  });
}
