// How `durableId` writes keys, symbol by symbol. A store sorts what is written, which is not key order:
// JSON's quotes and escapes sort among the letters, and stores disagree about surrogate pairs.
import { END, NEXT_PART } from "../key_order.ts";

/** Symbols, from the first to the last, whose texts every store keeps together and in that order. */
export type Run = readonly [first: number, last: number];

/** One of the ways in which keys are written. */
export interface Spelling {
  /** What comes between `type/` and the first symbol. */
  readonly opening: string;
  text(symbol: number): string;
  /** All that can follow so many symbols, in key order. */
  runs(depth: number): readonly Run[];
}

/** UTF-8 has these two in this order, and UTF-16 in the other. */
const DISPUTED: readonly Run[] = [[0xe000, 0xffff], [0x10000, 0x10ffff]];

const single = (symbol: number): Run => [symbol, symbol];

const PLAIN_RUNS: readonly Run[] = [[0x20, 0xd7ff], ...DISPUTED];

/** A plain key starts with neither `"` nor `[`. */
const FIRST_PLAIN_RUNS: readonly Run[] = [[0x20, 0x21], [0x23, 0x5a], [0x5c, 0xd7ff], ...DISPUTED];

const JSON_RUNS: readonly Run[] = [
  [0x00, 0x07],
  ...[0x08, 0x09, 0x0a, 0x0b, 0x0c, 0x0d].map(single),
  [0x0e, 0x1f],
  [0x20, 0x21],
  single(0x22),
  [0x23, 0x5b],
  single(0x5c),
  [0x5d, 0xd7ff],
  [0xd800, 0xdfff],
  ...DISPUTED,
];

function inJson(opening: string, closing: string, ends: number[]): Spelling {
  const runs = [...ends.map(single), ...JSON_RUNS];
  return {
    opening,
    text: (symbol) =>
      symbol === END
        ? closing
        : symbol === NEXT_PART
        ? '","'
        : JSON.stringify(String.fromCodePoint(symbol)).slice(1, -1),
    runs: () => runs,
  };
}

/** Its `END` has no text, and so is in no run: such a key is the first of those that start with it. */
export const PLAIN: Spelling = {
  opening: "",
  text: (symbol) => String.fromCodePoint(symbol),
  runs: (depth) => depth ? PLAIN_RUNS : FIRST_PLAIN_RUNS,
};

export const QUOTED: Spelling = inJson('"', '"', [END]);

/** For arrays that have a part. */
export const ARRAY: Spelling = inJson('["', '"]', [END, NEXT_PART]);

/** Whether every store has the text of `one` before that of `other`. */
export function isStoredBefore({ text }: Spelling, one: number, other: number): boolean {
  const disputed = Math.min(one, other) >= 0xe000 && one > 0xffff !== other > 0xffff;
  return !disputed && text(one) < text(other);
}
