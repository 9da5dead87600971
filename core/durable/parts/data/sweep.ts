import { END } from "../../../data/source.ts";
import type { RowRange } from "../../commit/store.ts";

/**
 * One step in dropping the rows that lie in none of the `spaces`, from the key `from` on. Returns
 * where to go on, or `undefined` if none is left.
 */
export async function sweep(
  read: (range: RowRange) => Promise<[string, string][]>,
  spaces: readonly string[],
  from: string,
  changes: Map<string, string | null>,
  limit: number,
): Promise<string | undefined> {
  for (const to of [...spaces, END].sort()) {
    const found = from < to ? await read({ from, to, limit, keysOnly: true }) : [];
    for (const [key] of found) changes.set(key, null);
    if (!(limit -= found.length)) return found.at(-1)![0];
    if (from < to + END) from = to + END;
  }
}
