import { piecesOf } from "../../core/base/pieces.ts";
import { type ActorChange, type ActorStore, ownerOfData } from "../../core/durable/commit/store.ts";

/** A row's later pieces are under `+<number> <key>`. No key of an actor's starts with a plus. */
const PIECE = /^\+(\d+) (.*)$/s;

const pieceKey = (key: string, number: number) => number ? `+${number} ${key}` : key;

/**
 * For a store with a limit on rows, and few actors: keeps longer texts in pieces of about `length`.
 * The rows of collections have a limit of their own, and stay whole.
 */
export function inPieces(store: ActorStore, length: number): ActorStore {
  /** By actor, then by key: how many pieces a row may have, if that is more than one. */
  const counts = new Map<string, Map<string, number>>();

  async function read(actor: string) {
    const { rows, wakeAt } = await store.read(actor);
    const count = new Map<string, number>();
    for (const [, number, key] of [...rows.keys()].map((key) => PIECE.exec(key) ?? [])) {
      if (key !== undefined) count.set(key, Math.max(count.get(key) ?? 0, +number! + 1));
    }
    for (const [key, total] of count) {
      const pieces = Array.from({ length: total }, (_, number) => rows.get(pieceKey(key, number)));
      if (pieces.includes(undefined)) throw new Error(`A piece of the row ${key} is missing.`);
      for (let number = 1; number < total; number++) rows.delete(pieceKey(key, number));
      rows.set(key, pieces.join(""));
    }
    counts.set(actor, count);
    return { rows, wakeAt };
  }

  function cut(change: ActorChange): ActorChange {
    const count = counts.get(change.actor);
    if (!count) return change;
    const rows = new Map<string, string | null>();
    for (const [key, text] of change.rows) {
      const pieces = text === null ? [] : piecesOf(text, length);
      // The count never falls here, since the commit may fail.
      const most = Math.max(count.get(key) ?? 1, pieces.length);
      if (most > 1) count.set(key, most);
      for (let number = 0; number < most; number++) {
        rows.set(pieceKey(key, number), pieces[number] ?? null);
      }
    }
    return { ...change, rows };
  }

  return {
    ...store,
    read,
    async commit(epoch, changes) {
      for (const { actor } of changes) {
        if (!counts.has(actor) && !ownerOfData(actor)) await read(actor);
      }
      return await store.commit(epoch, changes.map(cut));
    },
  };
}
