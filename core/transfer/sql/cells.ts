// SQL values as JSON. The hosts' drivers round large integers, and do not tell a whole real from an
// integer, so SQLite itself says what each value is, and makes it anew.
import { boundReal, NOT_TEXT, SCALE } from "../../data/sql_spelling.ts";
import type { SqlDatum } from "../../data/stored_sql.ts";
import { fromBase64, toBase64 } from "../../values/binary.ts";
import { isPlainObject } from "../../values/json.ts";

/** A whole number is an integer, and any other a real. `text` and `blob` are in base64. */
export type Cell =
  | null
  | number
  | string
  | { readonly integer: string }
  | { readonly real: string }
  | { readonly blob: string }
  | { readonly text: string };

export function isCell(cell: unknown): cell is Cell {
  if (!isPlainObject(cell)) {
    return cell === null || typeof cell === "string" || typeof cell === "number";
  }
  const [[kind, text] = [], ...more] = Object.entries(cell);
  if (typeof text !== "string" || more.length) return false;
  if (kind === "integer") return /^-?\d{1,19}$/.test(text);
  if (kind === "real") return !Number.isNaN(Number(text));
  return (kind === "blob" || kind === "text") && !/[^\w+/=]/.test(text);
}

/** Two results for a column: what kind of value it has, and the value in a form that every driver keeps. */
export function selecting(column: string): string {
  const large = `typeof(${column}) = 'real' AND abs(${column}) BETWEEN 9e15 AND 1e19`;
  const infinite = `typeof(${column}) = 'real' AND abs(${column}) = 9e999`;
  return `CASE WHEN ${infinite} THEN 'infinite' WHEN ${large} THEN 'large' ELSE typeof(${column}) END, ` +
    `CASE WHEN ${infinite} THEN ${column} > 0 WHEN ${large} THEN ${column} / (1<<60) ELSE CASE typeof(${column}) ` +
    `WHEN 'integer' THEN CAST(${column} AS TEXT) WHEN 'real' THEN ${column} ELSE CAST(${column} AS BLOB) END END`;
}

const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });

function textCell(bytes: Uint8Array): Cell {
  const text = decoder.decode(bytes);
  if (!/[\0\ufffd]/.test(text)) return text;
  return { text: toBase64(bytes) };
}

/** From the two results of `selecting`. */
export function cellOf(kind: SqlDatum, value: SqlDatum): Cell {
  if (kind === "null") return null;
  if (kind === "integer") return Number.isSafeInteger(+value!) ? +value! : { integer: `${value}` };
  // Some drivers give null for no bytes.
  const bytes = (value ?? new Uint8Array()) as Uint8Array;
  if (kind === "text") return textCell(bytes);
  if (kind === "blob") return { blob: toBase64(bytes) };
  if (kind === "infinite") return { real: value ? "Infinity" : "-Infinity" };
  const real = (value as number) * (kind === "large" ? SCALE : 1);
  return Number.isInteger(real) ? { real: Object.is(real, -0) ? "-0" : `${real}` } : real;
}

function realIn(real: number, values: SqlDatum[]): string {
  if (!Number.isFinite(real)) return real > 0 ? "9e999" : "-9e999";
  if (Object.is(real, -0)) return "-0.0";
  const [text, bound] = boundReal(real);
  values.push(bound);
  return text;
}

/** SQL that gives the cell's value. What it binds, at most one value, is added to `values`. */
export function spelling(cell: Cell, values: SqlDatum[]): string {
  if (cell === null) return "NULL";
  if (typeof cell === "number") {
    return Number.isSafeInteger(cell) ? `${cell}` : realIn(cell, values);
  }
  if (typeof cell === "string") {
    if (NOT_TEXT.test(cell)) {
      return spelling({ text: toBase64(new TextEncoder().encode(cell)) }, values);
    }
    values.push(cell);
    return "?";
  }
  if ("integer" in cell) return `${BigInt(cell.integer)}`;
  if ("real" in cell) return realIn(Number(cell.real), values);
  const bytes = fromBase64("blob" in cell ? cell.blob : cell.text);
  const blob = bytes.length ? (values.push(bytes), "?") : "x''";
  return "blob" in cell ? blob : `CAST(${blob} AS TEXT)`;
}
