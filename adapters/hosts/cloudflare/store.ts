import type { ActorStore } from "../../../core/durable/commit/store.ts";
import { inPieces } from "../../stores/pieces.ts";
import { selfMadeSqlStore } from "../../stores/sql_store.ts";
import type { ObjectStorage } from "./platform.ts";

/** At three bytes each, this stays under the 2 MB that a row may have. */
const PIECE_CHARACTERS = 500_000;

/** A store in a Durable Object's SQLite database, for rows that are known to be short. */
export function shortRowStore(storage: ObjectStorage): ActorStore {
  return selfMadeSqlStore(async (statements) => {
    const run = () => statements.map((statement) => storage.sql.exec(...statement).toArray());
    const results = statements.length > 1 ? storage.transactionSync(run) : run();
    await storage.sync();
    return results;
  });
}

/** The same, for rows of any length. */
export function objectStore(storage: ObjectStorage): ActorStore {
  return inPieces(shortRowStore(storage), PIECE_CHARACTERS);
}
