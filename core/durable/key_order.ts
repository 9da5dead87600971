import type { ActorKey } from "./key.ts";

/** Asks for the first `limit` keys of a type that have the prefix and come after a key, which has it too. */
export interface KeyQuery {
  readonly type: string;
  readonly prefix: ActorKey | undefined;
  readonly after: ActorKey | undefined;
  readonly limit: number;
}

/** The symbols that are no characters: the end of a key, and the step to its next part. */
export const END = -2;
export const NEXT_PART = -1;

/** A key as numbers that compare as keys do: its code points, with `NEXT_PART` between parts, and `END`. */
export function symbolsOf(key: ActorKey): number[] {
  const symbols: number[] = [];
  for (const part of typeof key === "string" ? [key] : key) {
    for (const character of part) symbols.push(character.codePointAt(0)!);
    symbols.push(NEXT_PART);
  }
  symbols.pop();
  symbols.push(END);
  return symbols;
}

/** Of two lists that agree as far as both go, the shorter is first. */
export function compareSymbols(one: readonly number[], other: readonly number[]): number {
  const shared = Math.min(one.length, other.length);
  for (let index = 0; index < shared; index++) {
    if (one[index] !== other[index]) return one[index]! - other[index]!;
  }
  return one.length - other.length;
}

/** In key order: strings by code point, and then arrays, part by part. */
export function sortKeys(keys: readonly ActorKey[]): ActorKey[] {
  const kindOf = (key: ActorKey) => typeof key === "string" ? 0 : key.length ? 2 : 1;
  return keys.map((key) => ({ key, kind: kindOf(key), symbols: symbolsOf(key) }))
    .sort((one, other) => one.kind - other.kind || compareSymbols(one.symbols, other.symbols))
    .map(({ key }) => key);
}

/** Whether a string starts with a string, or an array has another's parts as its first. */
export function hasPrefix(key: ActorKey, prefix: ActorKey | undefined): boolean {
  if (prefix === undefined) return true;
  // Spread, a string is its code points.
  const items = [...key];
  return typeof key === typeof prefix && [...prefix].every((item, index) => item === items[index]);
}
