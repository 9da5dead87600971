// Reads through overlays to the store. Each takes all that it needs of the overlays before its first
// `await`, and so shows the rows as they were when it was called. The one commit that can land while
// it runs holds only writes that were in an overlay then, and those keys are never taken from the store.
import type { Overlay } from "./overlay.ts";
import type { Query } from "./query.ts";

/** A row that a list has come to. */
export interface Found {
  readonly position: string;
  readonly key: string;
  readonly text: string;
}

/** The committed rows. */
export interface Base {
  get(keys: readonly string[]): Promise<(string | undefined)[]>;
  /** The first rows in the range that are not `hidden`. Rejects with `StaleIndex` if it finds one. */
  list(query: Query, hidden: (key: string) => boolean): Promise<Found[]>;
}

export interface Layers {
  /** From the top down. */
  readonly overlays: readonly Overlay[];
  /** Unset if the overlays have all the rows. */
  readonly base: Base | undefined;
}

/** An index has turned out not to fit its function, and is being built again. */
export class StaleIndex extends Error {}

export async function getIn(
  { overlays, base }: Layers,
  keys: readonly string[],
): Promise<(string | undefined)[]> {
  const writes = keys.map((key) => overlays.find(({ writes }) => writes.has(key))?.writes.get(key));
  const rest = keys.filter((_, at) => !writes[at]);
  const stored = base && rest.length ? await base.get(rest) : [];
  let next = 0;
  return writes.map((write) => write ? write.text ?? undefined : stored[next++]);
}

export async function listIn({ overlays, base }: Layers, query: Query): Promise<Found[]> {
  const found = overlays.flatMap((overlay, depth) =>
    overlay.list(query, overlays.slice(0, depth))
      .map(([position, { key, text }]): Found => ({ position, key, text: text! }))
  );
  if (base) {
    const masks = overlays.map((overlay) => overlay.mask());
    try {
      found.push(...await base.list(query, (key) => masks.some((mask) => mask.has(key))));
    } finally {
      for (const mask of masks) mask.release();
    }
  }
  return firstOf(found, query);
}

export function firstOf(found: Found[], { reverse, limit }: Query): Found[] {
  const sign = reverse ? -1 : 1;
  return found.sort((one, other) => one.position < other.position ? -sign : sign).slice(0, limit);
}
