// Values on their way in and out. The hosts' drivers disagree on most kinds, so each gets only null,
// fractions, text and bytes to bind.
import { expect } from "../../core/base/options.ts";
import { boundReal, NOT_TEXT } from "../../core/data/sql_spelling.ts";
import { bytesIn } from "../../core/values/binary.ts";
import { byteLength, type Statement } from "./text/statement.ts";
import type { SqlValue } from "./types.ts";

/** A row of a Durable Object has 2 MB. */
const MAX_BYTES = 2_000_000;

const MAX_ROWS = 100_000;
const MAX_COLUMNS = 100;

/** Makes an integer of a real or of digits, and unlike `CAST` changes no comparison. */
const INTEGER = "(?|0)";

/** What stands for a `?`, and so turns up in the name of a column that has no other. */
const PLACE = /\(\?(\|0|\*1\.0(\*\(1<<60\))+)\)/g;

/** A statement as a driver gets it. */
export interface Query {
  readonly text: string;
  readonly values: readonly SqlValue[];
  /** It writes and gives rows, so it has to be taken back if those cannot be read. */
  readonly guarded?: boolean;
  /** Its rows are wanted as objects. */
  readonly named?: boolean;
}

export interface Result {
  readonly columns: readonly string[];
  readonly rows: SqlValue[][];
}

function storable(value: unknown, name: string): SqlValue | bigint {
  if (value === null) return value;
  if (typeof value === "boolean") return +value;
  if (typeof value === "number") {
    expect(Number.isFinite(value), name, "a finite number", value);
    return value;
  }
  if (typeof value === "bigint") {
    expect(BigInt.asIntN(64, value) === value, name, "a bigint of at most 64 bits", value);
    return value;
  }
  if (typeof value === "string") {
    expect(!NOT_TEXT.test(value), name, "text with no NUL or lone surrogate", "one");
    return value;
  }
  expect(!Array.isArray(value), name, "one value; for a list, bind JSON to json_each(?)", value);
  const isBinary = value instanceof ArrayBuffer || ArrayBuffer.isView(value);
  expect(isBinary, name, "null, a boolean, a number, a bigint, a string or bytes", value);
  // A copy, since the statement runs later, and may run again.
  return bytesIn(value).slice();
}

function placed(value: SqlValue | bigint): [spelling: string, bound: SqlValue] {
  if (typeof value === "bigint") return [INTEGER, `${value}`];
  if (typeof value !== "number" || !Number.isInteger(value)) return ["?", value];
  if (Number.isSafeInteger(value)) return [INTEGER, value];
  return boundReal(value);
}

function sizeOf(values: readonly SqlValue[], ofText: (text: string) => number): number {
  let size = 0;
  for (const value of values) {
    size += typeof value === "string" ? ofText(value) : (value as Uint8Array | null)?.length ?? 8;
  }
  return size;
}

/** Throws if the values do not fit the statement, or cannot be stored as they are. */
export function bind(statement: Statement, given: readonly unknown[], named = false): Query {
  const { pieces, places, arity } = statement;
  if (given.length !== arity) {
    throw new TypeError(`The statement takes ${arity} values, and got ${given.length}.`);
  }
  let text = pieces[0]!;
  const values = places.map((place, index) => {
    const [spelling, value] = placed(storable(given[place], `Value ${place + 1}`));
    text += spelling + pieces[index + 1];
    return value;
  });
  if (sizeOf(values, ({ length }) => 3 * length) > MAX_BYTES) {
    const bytes = sizeOf(values, byteLength);
    if (bytes > MAX_BYTES) {
      throw new RangeError(
        `A statement binds at most ${MAX_BYTES} bytes, and this one binds ${bytes}.`,
      );
    }
  }
  return { text, values, named, guarded: statement.writes && statement.givesRows };
}

export function tooLargeInteger(): Error {
  return new RangeError(
    "The result has an integer beyond 2^53, which a number cannot hold. Read it with CAST(… AS TEXT).",
  );
}

function readable(value: unknown): SqlValue {
  if (typeof value === "string" || value === null) return value;
  if (typeof value === "object") return new Uint8Array(value as ArrayBuffer);
  const number = Number(value);
  // Some drivers have rounded it by now, and do not tell it from a real.
  const size = Math.abs(number);
  if (size > Number.MAX_SAFE_INTEGER && size <= 2 ** 63) throw tooLargeInteger();
  return number;
}

/** Takes a driver's rows, as arrays. Throws if they cannot be given as they are. */
export function resultOf(
  { named }: Query,
  found: Iterable<unknown[]>,
  columnsOf: () => readonly string[],
): Result {
  const rows: SqlValue[][] = [];
  for (const row of found) {
    if (rows.length === MAX_ROWS) {
      throw new RangeError(
        `A statement gives at most ${MAX_ROWS} rows. Read them a page at a time.`,
      );
    }
    if (row.length > MAX_COLUMNS) throw new RangeError("too many columns in result set");
    for (let index = 0; index < row.length; index++) row[index] = readable(row[index]);
    rows.push(row as SqlValue[]);
  }
  const columns = named && rows.length ? columnsOf() : [];
  expectDistinct(columns);
  return { columns, rows };
}

/** Throws if two columns have one name, since an object would lose one of them. */
function expectDistinct(columns: readonly string[]): void {
  const twice = columns.find((name, index) => columns.indexOf(name) < index);
  if (twice === undefined) return;
  throw new Error(
    `Two columns are named "${twice}", and a row has room for one. Rename one with AS.`,
  );
}

export function objectsOf({ columns, rows }: Result): Record<string, SqlValue>[] {
  const names = columns.map((name) => name.replace(PLACE, "?"));
  // With each key as its own, so that a column named __proto__ is one like any other.
  const shape = Object.fromEntries(names.map((name) => [name, null as SqlValue]));
  return rows.map((row) => {
    const object = { ...shape };
    for (let index = 0; index < names.length; index++) {
      object[names[index]!] = row[index]!;
    }
    return object;
  });
}
