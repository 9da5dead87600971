import { SortedMap } from "../base/sorted_map.ts";
import type { Query } from "./query.ts";
import type { Write } from "./schema.ts";

/** Says for which keys an overlay had a write at one moment, whatever has become of it since. */
export interface Mask {
  has(key: string): boolean;
  release(): void;
}

/** The latest write of each key, which hides whatever lies below: another overlay, or the store. */
export class Overlay {
  readonly writes: Map<string, Write> = new Map();
  /** For each order, the rows by position. Made by the first list in that order. */
  readonly #orders = new Map<number, SortedMap<Write>>();
  /** For each mask, the keys that have changed since it was made, and whether they were here then. */
  readonly #changes = new Set<Map<string, boolean>>();

  /** Without a write, what lies below shows again. */
  set(key: string, write: Write | undefined): void {
    const old = this.writes.get(key);
    for (const changes of this.#changes) if (!changes.has(key)) changes.set(key, !!old);
    for (const [order, rows] of this.#orders) {
      const [from, to] = [old?.positions[order], write?.positions[order]];
      if (from && from !== to) rows.delete(from);
      if (to) rows.set(to, write!);
    }
    if (write) this.writes.set(key, write);
    else this.writes.delete(key);
  }

  /** The first rows in the range, by position, without those that an overlay `above` hides. */
  list(query: Query, above: readonly Overlay[]): [string, Write][] {
    const shows = ({ key }: Write) => !above.some(({ writes }) => writes.has(key));
    return this.#inOrder(query.order).range(query, query.limit, shows);
  }

  mask(): Mask {
    const changes = new Map<string, boolean>();
    this.#changes.add(changes);
    return {
      has: (key) => changes.get(key) ?? this.writes.has(key),
      release: () => this.#changes.delete(changes),
    };
  }

  #inOrder(order: number): SortedMap<Write> {
    let rows = this.#orders.get(order);
    if (rows) return rows;
    this.#orders.set(order, rows = new SortedMap());
    for (const write of this.writes.values()) {
      const position = write.positions[order];
      if (position) rows.set(position, write);
    }
    return rows;
  }
}
