// On Cloudflare and Rivet an actor's own tables are in the database that has its rows. This is the
// little that those hosts know of SQL. The rest comes with the `./sql` entry, if that is imported.
import { quoted } from "../../core/data/sql_spelling.ts";
import { META, SWEEP } from "../../core/durable/commit/rows.ts";
import type { ActorChange, ActorStore } from "../../core/durable/commit/store.ts";
import type { Statement, Transact } from "./sql_store.ts";

/** The table of the migrations that have run. An actor has it if it has SQL. */
export const LEDGER = "greenroom_migrations";

/** The names of Greenroom, of SQLite and of the platforms, in lower case. */
export const RESERVED_NAME = /^(greenroom_|sqlite_|_cf(_|$)|_rivet|__miniflare)\w*$/;

/** Whether a table, an index, a view or a trigger of this name belongs to the actor. */
export function isOwn(name: string): boolean {
  return name === LEDGER || !RESERVED_NAME.test(name.toLowerCase());
}

/** Whoever may have a transaction open in the database. All else that uses it goes through this. */
export interface Tenant {
  /** Whether an instance of the actor is using its tables. */
  readonly present: boolean;
  commit(changes: readonly ActorChange[], commit: () => Promise<boolean>): Promise<boolean>;
  /** For anything but a commit. `lasting` if it writes, and so must outlast a rollback. */
  use<Value>(action: () => Promise<Value>, lasting?: boolean): Promise<Value>;
}

/** What a host lends to its actor. */
export interface SharedDatabase {
  readonly platform: "cloudflare" | "rivet";
  /** The object's storage, or Rivet's native database. */
  readonly handle: unknown;
  /** Drops all of the actor's tables, if it has SQL. */
  clear(): Promise<void>;
  tenant?: Tenant;
  /** On Rivet, while a transaction is open: the store's statements have to run in it. */
  inTransaction?: Transact | undefined;
}

/** What a store may offer to `sql()`, beyond rows. */
export interface SqlSupport {
  readonly sharedDatabase?: SharedDatabase;
  /** See `sql_folder.ts`. */
  readonly sqlFolder?: string | undefined;
}

export interface SharingStore extends ActorStore {
  readonly sharedDatabase: SharedDatabase;
}

/** Whether it erases an actor that has `data`. */
export function erasesData({ rows }: ActorChange): boolean {
  return rows.get(META) === null && rows.has(SWEEP);
}

/** Triggers first, so that none fires, and virtual tables before the tables that they keep. */
const OBJECTS =
  "SELECT type, name FROM sqlite_master WHERE type <> 'index' ORDER BY type = 'table', sql NOT LIKE 'CREATE VIRTUAL%', rowid DESC";

export function sharedDatabase(
  platform: SharedDatabase["platform"],
  handle: unknown,
  transact: Transact,
): SharedDatabase {
  async function clear() {
    const objects = (await transact([[OBJECTS]]))[0] as { type: string; name: string }[];
    if (!objects.some(({ name }) => name === LEDGER)) return;
    const drops = objects.filter(({ name }) => isOwn(name))
      .map(({ type, name }): Statement => [`DROP ${type} IF EXISTS ${quoted(name)}`]);
    await transact([["PRAGMA defer_foreign_keys = ON"], ...drops]);
  }
  return { platform, handle, clear };
}

/** Has something other than the store take turns with the actor's transactions. */
export function beside<Value>(
  { tenant }: SharedDatabase,
  action: () => Promise<Value>,
  lasting?: boolean,
): Promise<Value> {
  return tenant ? tenant.use(action, lasting) : action();
}

/** The store, for a host that lends its database. The actor's tables go when it is erased. */
export function sharing(store: ActorStore, database: SharedDatabase): SharingStore {
  const reading =
    <Values extends unknown[], Value>(read: (...values: Values) => Promise<Value>) =>
    (...values: Values) => beside(database, () => read(...values));
  return {
    ...store,
    sharedDatabase: database,
    due: reading(store.due),
    list: reading(store.list!),
    readRange: reading(store.readRange!),
    readKeys: reading(store.readKeys!),
    async read(actor) {
      const stored = await beside(database, () => store.read(actor));
      // An erasure leaves this row, and wakes the actor, so a kill before the drop only delays it.
      const erased = stored.rows.has(SWEEP) && !stored.rows.has(META);
      if (erased && !database.tenant?.present) await database.clear();
      return stored;
    },
    async commit(epoch, changes) {
      const commit = () => store.commit(epoch, changes);
      const committed = await (database.tenant?.commit(changes, commit) ?? commit());
      if (committed && changes.some(erasesData)) {
        // If this fails, the next read does it.
        await database.clear().catch(() => {});
      }
      return committed;
    },
  };
}
