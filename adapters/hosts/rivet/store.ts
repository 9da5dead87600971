import { db as database, type RawAccess } from "rivetkit/db";
import { messageOf } from "../../../core/base/result.ts";
import {
  beside,
  type SharedDatabase,
  sharedDatabase,
  sharing,
  type SharingStore,
} from "../../stores/shared_database.ts";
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

/** Rivet's `db()`, whose client also has the native database, since only that gives rows as arrays. */
export function withNativeDatabase(): ReturnType<typeof database> {
  const provider = database();
  return {
    ...provider,
    async createClient(context) {
      const native = await context.nativeDatabaseProvider!.open(context.actorId);
      const nativeDatabaseProvider = { open: () => Promise.resolve(native) };
      return { ...await provider.createClient({ ...context, nativeDatabaseProvider }), native };
    },
  };
}

/** A store in a Rivet actor's SQLite database, whose writes resolve once the engine has saved them. */
export function rivetStore(db: RawAccess, hopeless: (error: unknown) => boolean): SharingStore {
  const once = async (statements: readonly Statement[]): Promise<SqlRow[][]> =>
    await (shared.inTransaction?.(statements) ??
      (statements.length > 1
        ? db.transaction((within) => runAll(within, statements))
        : runAll(db, statements)));
  // What has failed in the actor's own transaction may have ended that.
  const retried = <Value>(action: () => Promise<Value>): Promise<Value> =>
    shared.inTransaction ? action() : withRetries(action, hopeless);
  const transact = (statements: readonly Statement[]) => retried(() => once(statements));
  const shared = sharedDatabase("rivet", (db as { native?: unknown }).native, transact);
  const { commit } = sqlStore(once);
  return sharing({
    ...selfMadeSqlStore(transact),
    // Tried again as a whole, since it learns that it is fenced from a statement that fails.
    commit: (epoch, changes) => retried(() => commit(epoch, changes)),
  }, shared);
}

/**
 * Rivet keeps its alarm in the actor's database, so setting it waits for the actor's open transaction,
 * which may be waiting to be committed after it. It then follows the commit, with the wake index to
 * cover a kill in between.
 */
export function alarmSetter(
  database: SharedDatabase,
  set: (time: number) => Promise<unknown>,
  report: (error: unknown) => void,
): (time: number) => Promise<unknown> {
  let last: Promise<unknown> = Promise.resolve();
  return (time) =>
    beside(database, () => {
      const setting = last.then(() => set(time));
      last = setting.catch(database.inTransaction ? report : () => {});
      return database.inTransaction ? Promise.resolve() : setting;
    });
}
