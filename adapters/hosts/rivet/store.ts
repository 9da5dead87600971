import type { RawAccess } from "rivetkit/db";
import { messageOf } from "../../../core/base/result.ts";
import type { ActorStore } from "../../../core/durable/commit/store.ts";
import { selfMadeSqlStore, type SqlRow, sqlStore, type Statement } from "../../stores/sql_store.ts";
import { withRetries } from "./retry.ts";

/** rivetkit closes a database for good when it cannot tell whether a commit has landed. This has no code. */
export function isClosed(error: unknown): boolean {
  return /database is closed/.test(messageOf(error));
}

async function runAll(db: RawAccess, statements: readonly Statement[]): Promise<SqlRow[][]> {
  const results = [];
  for (const statement of statements) results.push(await db.execute(...statement));
  return results;
}

/** A store in a Rivet actor's SQLite database, whose writes resolve once the engine has saved them. */
export function rivetStore(db: RawAccess, hopeless: (error: unknown) => boolean): ActorStore {
  const once = (statements: readonly Statement[]) =>
    statements.length > 1
      ? db.transaction((within) => runAll(within, statements))
      : runAll(db, statements);
  const { commit } = sqlStore(once);
  return {
    ...selfMadeSqlStore((statements) => withRetries(() => once(statements), hopeless)),
    // Tried again as a whole, since it learns that it is fenced from a statement that fails.
    commit: (epoch, changes) => withRetries(() => commit(epoch, changes), hopeless),
  };
}
