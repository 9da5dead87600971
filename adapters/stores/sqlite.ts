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
import type { ActorChange, ActorStore } from "../../core/durable/store.ts";
import { expect } from "../../core/options.ts";
import { openSqlite, type SqliteFile } from "./sqlite_file.ts";

const PUT_ROW =
  "INSERT INTO greenroom_rows VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value";
const DELETE_ROW = "DELETE FROM greenroom_rows WHERE actor = ? AND key = ?";
const PUT_WAKE =
  "INSERT INTO greenroom_wakes VALUES (?, ?) ON CONFLICT DO UPDATE SET time = excluded.time WHERE time != excluded.time";

function write({ query }: SqliteFile, { actor, rows, wakeAt }: ActorChange): void {
  for (const [key, value] of rows) {
    if (value === null) query(DELETE_ROW).run(actor, key);
    else query(PUT_ROW).run(actor, key, value);
  }
  if (wakeAt === undefined) query("DELETE FROM greenroom_wakes WHERE actor = ?").run(actor);
  else query(PUT_WAKE).run(actor, wakeAt);
}

/**
 * Opens or creates the file, in WAL mode with `synchronous=FULL`. Throws if another store has it
 * open, in this process or any other.
 */
export function sqliteStore(path: string): ActorStore {
  expect(path && typeof path === "string", "path", "the name of a file", path);
  let file: SqliteFile | undefined = openSqlite(path);

  /** Makes a throw a rejection. */
  function using<T>(action: (file: SqliteFile) => T): Promise<T> {
    return new Promise((resolve) => {
      if (!file) throw new Error(`"${path}" is closed.`);
      resolve(action(file));
    });
  }

  return {
    async claim() {
      file ??= openSqlite(path);
      return await using(({ query }) =>
        query("UPDATE greenroom_store SET epoch = epoch + 1 RETURNING epoch").all()[0]!
          .epoch as number
      );
    },
    read: (actor) =>
      using(({ query }) => ({
        rows: new Map(
          query("SELECT key, value FROM greenroom_rows WHERE actor = ?").all(actor).map((
            { key, value },
          ) => [key as string, value as string]),
        ),
        wakeAt: query("SELECT time FROM greenroom_wakes WHERE actor = ?").all(actor)[0]?.time as
          | number
          | undefined,
      })),
    async commit(epoch, changes) {
      const committed = await using((file) =>
        file.transaction(() => {
          if (file.query("SELECT epoch FROM greenroom_store").all()[0]!.epoch !== epoch) {
            return false;
          }
          for (const change of changes) write(file, change);
          return true;
        })
      );
      // SQLite is synchronous. Letting the event loop turn is what fills the next batch.
      await new Promise((resolve) =>
        (globalThis as { setImmediate?(callback: unknown): void }).setImmediate?.(resolve) ??
          resolve(null)
      );
      return committed;
    },
    due: (after, until) =>
      using(({ query }) => ({
        actors: query("SELECT actor FROM greenroom_wakes WHERE time > ? AND time <= ?").all(
          after,
          until,
        ).map(({ actor }) => actor as string),
        next: query("SELECT min(time) AS time FROM greenroom_wakes WHERE time > ?").all(until)[0]!
          .time as number | null ?? undefined,
      })),
    close() {
      file?.close();
      file = undefined;
    },
  };
}
