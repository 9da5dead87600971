/** A search of a list costs less than a hundredth of making a `Map` of it. */
const MAX_SEARCHES = 100;

/** A map from objects, for one that is mostly read in the order in which it was filled. */
export class OrderedIndex<Value> {
  readonly #keys: object[] = [];
  readonly #values: Value[] = [];
  /** The place after that of the last key that was found. */
  #next = 0;
  #searches = 0;
  /** Made once searches have cost as much. */
  #places: Map<object, number> | undefined;

  get size(): number {
    return this.#keys.length;
  }

  /** The key has to be new. */
  add(key: object, value: Value): void {
    this.#places?.set(key, this.size);
    this.#keys.push(key);
    this.#values.push(value);
  }

  get(key: unknown): Value | undefined {
    if (typeof key !== "object" || !key) return;
    const place = this.#keys[this.#next] === key ? this.#next : this.#search(key);
    if (place < 0) return;
    this.#next = place + 1;
    return this.#values[place];
  }

  #search(key: object): number {
    if (this.#searches++ < MAX_SEARCHES) return this.#keys.indexOf(key);
    if (!this.#places) {
      const places = this.#places = new Map<object, number>();
      this.#keys.forEach((key, place) => places.set(key, place));
    }
    return this.#places.get(key) ?? -1;
  }
}
