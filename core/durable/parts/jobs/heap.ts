/** A binary heap. */
export class Heap<T> {
  readonly #compare: (one: T, other: T) => number;
  #items: T[] = [];

  constructor(compare: (one: T, other: T) => number) {
    this.#compare = compare;
  }

  get size(): number {
    return this.#items.length;
  }

  get first(): T | undefined {
    return this.#items[0];
  }

  add(item: T): void {
    const items = this.#items;
    let at = items.length;
    for (let parent; at && this.#compare(item, items[parent = at - 1 >> 1]!) < 0; at = parent) {
      items[at] = items[parent]!;
    }
    items[at] = item;
  }

  removeFirst(): void {
    const items = this.#items;
    const last = items.pop()!;
    if (!items.length) return;
    let at = 0;
    for (let child; (child = 2 * at + 1) < items.length; at = child) {
      if (child + 1 < items.length && this.#compare(items[child + 1]!, items[child]!) < 0) child++;
      if (this.#compare(last, items[child]!) <= 0) break;
      items[at] = items[child]!;
    }
    items[at] = last;
  }

  /** Drops the items that fail the test. */
  keep(test: (item: T) => boolean): void {
    this.#items = this.#items.filter(test).sort(this.#compare);
  }
}
