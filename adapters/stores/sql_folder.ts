// The folder beside a `sqliteStore` in which SQLite works on copies of the actors' databases. The store
// has all that counts, so the folder may be deleted whenever no host has the store open.
import { digest } from "../../core/durable/host/digest.ts";

/** Holds the copies of actors that are awake. Whatever is there when the store is opened is left over. */
export function awakeFolder(folder: string): string {
  return `${folder}/awake`;
}

/** Where the copy of a sleeping actor's database is, if it has been kept. */
export function keptCopy(folder: string, actor: string): string {
  return `${folder}/${digest(actor)}`;
}
