/**
 * A store for durable actors in a SQLite file, on Deno, Bun and Node 22.13 or later.
 *
 * ```ts
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors } from "@greenroom/actors/durable";
 * import { sqliteStore } from "@greenroom/actors/sqlite";
 *
 * const Note = defineActor({ state: () => ({ text: "" }), asks: { write: (c, text: string) => c.set({ text }) } });
 * await using notes = durableActors({ actors: { note: Note }, store: sqliteStore("notes.db") });
 * await notes.ref("note", "shopping").ask("write", "Ferns");
 * ```
 *
 * @module
 */
import type { ActorStore } from "../../core/durable/commit/store.ts";
import { expect } from "../../core/base/options.ts";
import { erasesData, type SqlSupport } from "./shared_database.ts";
import { sqlStore, type Statement } from "./sql_store.ts";
import { backUp } from "./sqlite_backup.ts";
import { frozen, snapshotOf } from "./sqlite_snapshot.ts";
import { openSqlite, type SqliteFile } from "./sqlite_file.ts";

/** What `sqliteStore` gives. */
export interface SqliteStore extends ActorStore {
  /**
   * Writes all that is committed at the call to a new SQLite file, while the actors go on. `target`
   * appears, or is replaced, only once the copy is whole and on disk.
   */
  backup(target: string): Promise<void>;
}

function afterTurn(callback: () => void): void {
  (globalThis as { setImmediate?(callback: unknown): unknown }).setImmediate?.(callback) ??
    callback();
}

/**
 * Opens or creates the file, in WAL mode with `synchronous=FULL`. Throws if another store has it
 * open, in this process or any other, under whatever path.
 */
export function sqliteStore(path: string): SqliteStore {
  expect(path && typeof path === "string", "path", "the name of a file", path);
  let file: SqliteFile | undefined = openSqlite(path);
  function transact(statements: readonly Statement[]) {
    if (!file) throw new Error(`"${path}" is closed.`);
    return file.transact(statements);
  }
  const store = sqlStore(transact);
  const source = { path: file.path, transact };
  /** The commits since which the event loop has not turned. */
  let recent = 0;
  const forget = () => recent--;
  const support: SqlSupport = { sqlFolder: file.sqlFolder };
  return {
    ...store,
    ...support,
    async claim() {
      file ??= openSqlite(path);
      return await store.claim();
    },
    async commit(epoch, changes) {
      for (const change of changes) if (erasesData(change)) file?.dropCopy(change.actor);
      const committed = await store.commit(epoch, changes);
      // SQLite is synchronous, so letting the event loop turn is what fills the next batch. A commit
      // that comes alone has no need of that.
      if (recent++) await new Promise<void>(afterTurn);
      afterTurn(forget);
      return committed;
    },
    snapshot: async () => await snapshotOf(frozen(source)),
    backup: (target) => backUp(source, target),
    close() {
      file?.close();
      file = undefined;
    },
  };
}
