import type { ActorStore } from "../../../core/durable/commit/store.ts";
import { inPieces } from "../../stores/pieces.ts";
import { selfMadeSqlStore, type Transact } from "../../stores/sql_store.ts";
import type { ObjectStorage } from "./platform.ts";

/** At three bytes each, this stays under the 2 MB that a row may have. */
const PIECE_CHARACTERS = 500_000;

export function transactIn(storage: ObjectStorage): Transact {
  return async (statements) => {
    const run = () => statements.map((statement) => storage.sql.exec(...statement).toArray());
    const results = statements.length > 1 ? storage.transactionSync(run) : run();
    await storage.sync();
    return results;
  };
}

/** A store in a Durable Object's SQLite database, for rows that are known to be short. */
export function shortRowStore(storage: ObjectStorage): ActorStore {
  return selfMadeSqlStore(transactIn(storage));
}

/** Makes such a store take rows of any length. */
export function inObjectPieces(store: ActorStore): ActorStore {
  return inPieces(store, PIECE_CHARACTERS);
}
