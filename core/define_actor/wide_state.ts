import type { State } from "./blueprint.ts";

/** Engines copy an object with fewer keys than this in about a microsecond, and others key by key. */
export const WIDE = 1_000;

const CHUNK = 256;

/** An object whose keys and values are looked up when they are used. It refuses to be changed. */
export function lazyRecord(
  keys: () => string[],
  has: (key: string) => unknown,
  get: (key: string) => unknown,
): State {
  return new Proxy({}, {
    get: (plain, key: string) => has(key) ? get(key) : Reflect.get(plain, key),
    has: (plain, key: string) => !!has(key) || key in plain,
    ownKeys: keys,
    getOwnPropertyDescriptor: (_, key: string) =>
      has(key) ? { value: get(key), enumerable: true, configurable: true } : undefined,
    defineProperty: () => false,
    deleteProperty: () => false,
  });
}

/** The values of each wide state, each in a box. States that follow from each other share `places` and most chunks. */
const layouts = /* @__PURE__ */ new WeakMap<
  State,
  [places: Map<string, number>, chunks: [value: unknown][][]]
>();

/** `{ ...before, ...patch }`, at a cost that follows the patch and not the number of keys. */
export function mergeWide(before: State, patch: State): State {
  const layout = layouts.get(before);
  const [places, shared] = layout ?? [new Map<string, number>(), []];
  const chunks = [...shared];
  for (const [key, value] of Object.entries(layout ? patch : { ...before, ...patch })) {
    const place = places.get(key) ?? places.size;
    const index = Math.floor(place / CHUNK);
    places.set(key, place);
    if (chunks[index] === shared[index]) chunks[index] = shared[index]?.slice() ?? [];
    chunks[index]![place % CHUNK] = [value];
  }
  const entryOf = (key: string) =>
    chunks[Math.floor(places.get(key)! / CHUNK)]?.[places.get(key)! % CHUNK];
  const after = lazyRecord(
    () => [...places.keys()].filter(entryOf),
    entryOf,
    (key) => entryOf(key)![0],
  );
  layouts.set(after, [places, chunks]);
  return after;
}
