/** The keys from `from` up to, and not including, `to`. */
export interface KeyRange {
  readonly from: string;
  readonly to: string;
  /** From the highest down. */
  readonly reverse?: boolean | undefined;
}

/** A chunk with twice as many keys is cut in two. */
const CHUNK = 256;

/** The first place at which `isBefore` fails. It must hold for a leading part of `sorted` only. */
export function bisect<Item>(sorted: readonly Item[], isBefore: (item: Item) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(sorted[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The chunk that has `key` or would get it, and its place there. */
function locate(chunks: readonly string[][], key: string): [chunk: number, place: number] {
  const chunk = Math.max(bisect(chunks, (keys) => keys[0]! <= key) - 1, 0);
  return [chunk, bisect(chunks[chunk] ?? [], (other) => other < key)];
}

/** A map that can also be read in key order. It keeps no order until the first such read. */
export class SortedMap<Value> extends Map<string, Value> {
  /** None is empty. */
  #chunks: string[][] | undefined;

  override set(key: string, value: Value): this {
    const chunks = this.#chunks;
    if (chunks && !this.has(key)) {
      const [chunk, place] = locate(chunks, key);
      const keys = chunks[chunk] ??= [];
      keys.splice(place, 0, key);
      if (keys.length === 2 * CHUNK) chunks.splice(chunk + 1, 0, keys.splice(CHUNK));
    }
    return super.set(key, value);
  }

  override delete(key: string): boolean {
    const chunks = this.#chunks;
    if (chunks && this.has(key)) {
      const [chunk, place] = locate(chunks, key);
      chunks[chunk]!.splice(place, 1);
      if (!chunks[chunk]!.length) chunks.splice(chunk, 1);
    }
    return super.delete(key);
  }

  override clear(): void {
    this.#chunks = undefined;
    super.clear();
  }

  /** The first `limit` entries in the range, of those whose value `accepts` takes. */
  range(
    { from, to, reverse }: KeyRange,
    limit: number,
    accepts?: (value: Value) => boolean,
  ): [string, Value][] {
    const chunks = this.#chunks ??= this.#sort();
    const found: [string, Value][] = [];
    const step = reverse ? -1 : 1;
    let [chunk, place] = locate(chunks, reverse ? to : from);
    for (place -= +!!reverse; chunks[chunk]; place = reverse ? chunks[chunk]?.length! - 1 : 0) {
      for (let key; (key = chunks[chunk]![place]) !== undefined; place += step) {
        if (key < from || key >= to || found.length >= limit) return found;
        const value = this.get(key)!;
        if (!accepts || accepts(value)) found.push([key, value]);
      }
      chunk += step;
    }
    return found;
  }

  #sort(): string[][] {
    const keys = [...this.keys()].sort();
    return Array.from(
      { length: Math.ceil(keys.length / CHUNK) },
      (_, chunk) => keys.slice(chunk * CHUNK, (chunk + 1) * CHUNK),
    );
  }
}
