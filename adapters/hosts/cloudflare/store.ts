import type { ActorStore } from "../../../core/durable/store.ts";
import { inPieces } from "../../stores/pieces.ts";
import { selfMadeSqlStore, type Statement } from "../../stores/sql_store.ts";
import type { ObjectStorage, SqlCursor } from "./platform.ts";

/** At three bytes each, this stays under the 2 MB that a row may have. */
const PIECE_CHARACTERS = 500_000;

/** A store in a Durable Object's SQLite database. */
export function objectStore(storage: ObjectStorage): ActorStore {
  async function atomically<T>(statements: readonly Statement[], read: (cursor: SqlCursor) => T) {
    const run = () => statements.map((statement) => read(storage.sql.exec(...statement)));
    const results = statements.length > 1 ? storage.transactionSync(run) : run();
    await storage.sync();
    return results;
  }
  return inPieces(
    selfMadeSqlStore({
      transact: (statements) => atomically(statements, (cursor) => cursor.toArray()),
      write: async (statements) =>
        (await atomically(statements, (cursor) => cursor.rowsWritten > 0)).includes(true),
    }),
    PIECE_CHARACTERS,
  );
}
