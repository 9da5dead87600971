import { actorId } from "../../base/actor_id.ts";
import { type ActorKey, parseDurableId } from "../key.ts";
import { compareSymbols, type KeyQuery, NEXT_PART, sortKeys, symbolsOf } from "../key_order.ts";
import { ARRAY, isStoredBefore, PLAIN, QUOTED, type Run, type Spelling } from "./id_spelling.ts";
import type { ActorStore } from "./store.ts";

type ListIds = NonNullable<ActorStore["list"]>;

/** Symbols, with `stems[n]` the start of an id that has the first n. It ends where they cannot be spelt. */
interface Path {
  readonly symbols: readonly number[];
  readonly stems: readonly string[];
}

/** The keys that follow a path for `depth` symbols, and go on with one of `run`, or with anything. */
interface Range {
  readonly path: Path;
  readonly depth: number;
  readonly run?: Run;
}

interface Found {
  readonly key: ActorKey;
  readonly symbols: readonly number[];
}

/**
 * Reads the keys of one type and spelling in key order. Most of a page comes from one read, in the
 * store's order. What that read has not reached lies in the ranges that branch off the path of its
 * last id, and those that could hold an earlier key are read too. So the number of reads follows
 * the length of what keys have in common, and not how many there are.
 */
class Walk {
  readonly #list: ListIds;
  readonly #spelling: Spelling;
  readonly #root: string;
  /** Whether there are ids under a stem that go on with a backslash. One read spares ten. */
  readonly #escapes = new Map<string, boolean>();

  constructor(list: ListIds, type: string, spelling: Spelling) {
    this.#list = list;
    this.#spelling = spelling;
    this.#root = actorId(type, spelling.opening);
  }

  /** `prefix` is followed by one of `run`, if that is given. */
  async keys(
    { after, limit }: Pick<KeyQuery, "after" | "limit">,
    prefix: number[],
    run?: Run,
  ): Promise<ActorKey[]> {
    const whole: Range = { path: this.#pathOf(prefix), depth: prefix.length };
    if (whole.path.stems.length <= whole.depth) return [];
    // The root of plain keys is that of the other spellings too.
    const isMixed = this.#spelling === PLAIN && !whole.depth;
    const ranges = after === undefined
      ? run || isMixed ? this.#branches(whole, run) : [whole]
      : (await this.#around(this.#pathOf(symbolsOf(after)), whole.depth, run)).later;
    const found: Found[] = [];
    for (const range of ranges) {
      if (found.length < limit) found.push(...await this.#first(range, limit - found.length));
    }
    return found.map(({ key }) => key);
  }

  /** The first `limit` keys of a range. */
  async #first(range: Range, limit: number): Promise<Found[]> {
    const ids = await this.#read(range, limit + 1);
    const read = ids.map(foundOf);
    const last = read[limit];
    read.sort((one, other) => compareSymbols(one.symbols, other.symbols));
    if (!last) return read;
    const path = this.#pathOf(last.symbols);
    const { earlier, later } = await this.#around(path, range.depth, range.run);
    const found: Found[] = [];
    let next = 0;
    const keepWhile = (wanted: (symbols: readonly number[]) => boolean) => {
      for (; next < read.length && wanted(read[next]!.symbols); next++) {
        const [latest, one] = [found.at(-1), read[next]!];
        if (!latest || compareSymbols(latest.symbols, one.symbols) < 0) found.push(one);
      }
    };
    for (const branch of [...earlier, ...later]) {
      const [first, end] = branch.run!;
      const symbol = path.symbols[branch.depth]!;
      const isEnd = branch.depth === path.stems.length - 1;
      if (!isEnd && isStoredBefore(this.#spelling, end, symbol)) continue;
      const start = [...path.symbols.slice(0, branch.depth), first];
      keepWhile((symbols) => compareSymbols(symbols, start) < 0);
      if (found.length >= limit) break;
      found.push(...await this.#first(branch, limit - found.length));
    }
    keepWhile(() => true);
    return found.slice(0, limit);
  }

  async #read({ path, depth, run }: Range, limit: number): Promise<string[]> {
    const stem = path.stems[depth]!;
    const [first, last] = run ? run.map(this.#spelling.text) : ["", ""];
    if (this.#spelling !== PLAIN && first!.startsWith("\\")) {
      if (!this.#escapes.has(stem)) {
        this.#escapes.set(stem, (await this.#list(`${stem}\\`, `${stem}\\`, 1)).length > 0);
      }
      if (!this.#escapes.get(stem)) return [];
    }
    return await this.#list(stem + first, stem + last, limit);
  }

  /** The ranges that branch off a path from `top` on, where only `run` counts. Both lists are in key order. */
  async #around(path: Path, top: number, run?: Run): Promise<Record<"earlier" | "later", Range[]>> {
    const earlier: Range[] = [];
    const later: Range[] = [];
    for (let depth = top, end = await this.#aloneFrom(path, top); depth < end; depth++) {
      const symbol = path.symbols[depth];
      if (symbol === undefined) break;
      const at = (from: number, to: number) =>
        this.#branches({ path, depth }, [from, to]).flatMap((branch) =>
          depth === top && run ? within(branch, run) : branch
        );
      earlier.push(...at(-Infinity, symbol - 1));
      later.push(...at(symbol + 1, Infinity).reverse());
    }
    return { earlier, later: later.reverse() };
  }

  /** The depth from which no other id shares the path, so that nothing branches off. */
  async #aloneFrom({ stems }: Path, top: number): Promise<number> {
    let [low, high] = [top, stems.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const ids = await this.#list(stems[middle]!, stems[middle]!, 2);
      if (ids.every((id) => id === stems.at(-1))) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  #branches(range: Range, bounds: Run = [-Infinity, Infinity]): Range[] {
    return this.#spelling.runs(range.depth).flatMap((run) => within({ ...range, run }, bounds));
  }

  #pathOf(symbols: readonly number[]): Path {
    const stems = [this.#root];
    for (const [depth, symbol] of symbols.entries()) {
      const runs = this.#spelling.runs(depth);
      if (!runs.some(([first, last]) => first <= symbol && symbol <= last)) break;
      stems.push(stems[depth] + this.#spelling.text(symbol));
    }
    return { symbols, stems };
  }
}

/** What is left of a branch between two symbols, if anything. */
function within(branch: Range, [from, to]: Run): Range[] {
  const [first, last] = [Math.max(branch.run![0], from), Math.min(branch.run![1], to)];
  return first <= last ? [{ ...branch, run: [first, last] }] : [];
}

function foundOf(id: string): Found {
  const actor = parseDurableId(id);
  if (!actor) throw new Error(`It lists ${JSON.stringify(id)}, which is not the id of an actor.`);
  return { key: actor.key, symbols: symbolsOf(actor.key) };
}

/** Answers a query from a store that has been claimed. Rejects if the store fails, or cannot list. */
export async function storedKeys(store: ActorStore, query: KeyQuery): Promise<ActorKey[]> {
  if (!store.list) throw new Error("It has no list(first, last, limit), which host.list needs.");
  const list = store.list.bind(store);
  const { type, prefix, after, limit } = query;
  const start = symbolsOf(prefix ?? "").slice(0, -1);
  let keys: ActorKey[] = [];
  if (typeof prefix !== "object" && typeof after !== "object") {
    for (const spelling of [PLAIN, QUOTED]) {
      keys.push(...await new Walk(list, type, spelling).keys(query, start));
    }
    keys = sortKeys(keys).slice(0, limit);
  }
  if (typeof prefix === "string" || keys.length === limit) return keys;
  if (!prefix?.length && typeof after !== "object") {
    const empty = actorId(type, "[]");
    if ((await list(empty, empty, 1)).length) keys.push([]);
  }
  const rest = {
    after: typeof after === "object" && after.length ? after : undefined,
    limit: limit - keys.length,
  };
  // The last part of a prefix is whole, so the key ends there or goes on with another.
  const run: Run | undefined = prefix?.length ? [-Infinity, NEXT_PART] : undefined;
  return [...keys, ...await new Walk(list, type, ARRAY).keys(rest, start, run)];
}

/** The types that have actors in a store that can list. It reads one id of each. */
export async function storedTypes(store: ActorStore): Promise<string[]> {
  const types: string[] = [];
  for (let first = "", id; ([id] = await store.list!(first, "\u{10FFFE}", 1), id);) {
    const type = id.slice(0, id.indexOf("/"));
    types.push(decodeURIComponent(type));
    // The character after the slash.
    first = `${type}0`;
  }
  return types;
}
