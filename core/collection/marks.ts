import { scopeOf, type Span } from "../data/reads.ts";
import { END } from "../data/source.ts";
import type { Found } from "./layers.ts";
import { type Query, through } from "./query.ts";
import type { Write } from "./schema.ts";

/** How one collection's reads and writes are named for a `Watch`. */
export class Marks {
  /** Part of every read. */
  readonly clear: string;
  readonly #scope: string;
  readonly #orders: number;

  constructor(name: string, indexes: number) {
    this.#scope = scopeOf(name);
    this.#orders = indexes + 1;
    this.clear = `${this.#scope}clear`;
  }

  /** `replaces` is set if it is known to put one row in the place of another. */
  ofWrite({ key, positions }: Write, replaces: boolean): string[] {
    const marks = [this.#at(0, key)];
    if (!replaces) marks.push(`${this.#scope}count`);
    for (let order = 0; order < this.#orders; order++) {
      const position = positions[order];
      if (order && position) marks.push(this.#at(order, position));
      marks.push(this.#move(order, key) + (position ?? ""));
    }
    return marks;
  }

  ofRow(key: string): Span {
    return [this.#at(0, key)];
  }

  ofGet(key: string): Span[] {
    return [[this.clear], this.ofRow(key)];
  }

  ofCount(): Span[] {
    return [[this.clear], [`${this.#scope}count`]];
  }

  /** `next` is the row after the page. The list has shown of it only that it is there, by its cursor. */
  ofList(query: Query, page: readonly Found[], next: Found | undefined): Span[] {
    const { order } = query;
    const { from, to } = next ? through(query, page.at(-1)!.position) : query;
    const spans: Span[] = [[this.clear], [this.#at(order, from), this.#at(order, to)]];
    // A write does not know the position that its row leaves.
    if (order) { for (const { key } of page) spans.push(this.ofRow(key)); }
    if (!next) return spans;
    const moves = this.#move(order, next.key);
    return [...spans, [moves, moves + next.position], [moves + next.position + END, moves + END]];
  }

  /** For a list that has failed, on whichever row. */
  ofAll(): Span[] {
    return [[this.#scope, this.#scope + END]];
  }

  #at(order: number, position: string): string {
    return `${this.#scope}at${order} ${position}`;
  }

  /** Followed by the row's new position, if it has one. */
  #move(order: number, key: string): string {
    return `${this.#scope}move${order} ${key}`;
  }
}
