// Keys as printable ASCII that sorts as IndexedDB sorts the keys themselves, whether a store compares
// bytes or code units. No encoded key is the start of another, so two can be joined and still sort.
// This is a stored format: see docs/reference/formats.md.
import { expect } from "../base/options.ts";
import type { CollectionKey } from "./types.ts";

/** Of a key's JSON. */
export const MAX_KEY_LENGTH = 2_048;

const [NUMBER, STRING, ARRAY] = ["N", "S", "["];

/** Ends a number, a string or an array. It is below all that can stand in its place. */
const STOP = "!";

/** The code units outside `$` to `|`. Lower ones follow a `#`, and higher ones a `}`. */
const ESCAPED = /[^$-|]/g;
const ESCAPE = /#(..)|\}(....)/g;

const bits = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

const hex = (number: number, digits: number) => number.toString(16).padStart(digits, "0");

/** A double's bits sort as it does once the sign is flipped and, if it is negative, the rest too. */
function flip(negative: boolean): void {
  bits.setUint32(0, bits.getUint32(0) ^ (negative ? -1 : 1 << 31));
  if (negative) bits.setUint32(4, ~bits.getUint32(4));
}

function encodeNumber(number: number): string {
  // Adding 0 makes -0 the same key as 0.
  bits.setFloat64(0, number + 0);
  flip(number < 0);
  return (hex(bits.getUint32(0), 8) + hex(bits.getUint32(4), 8)).replace(/0+$/, "");
}

function decodeNumber(digits: string): number {
  bits.setBigUint64(0, BigInt(`0x${digits.padEnd(16, "0")}`));
  flip(digits < "8");
  return bits.getFloat64(0);
}

function escape(character: string): string {
  const unit = character.charCodeAt(0);
  return character < "$" ? `#${hex(unit, 2)}` : `}${hex(unit, 4)}`;
}

function encode(key: unknown, name: string, depth: number): string {
  if (typeof key === "string") return STRING + key.replace(ESCAPED, escape) + STOP;
  if (Number.isFinite(key)) return NUMBER + encodeNumber(key as number) + STOP;
  expect(Array.isArray(key), name, "a string, a finite number or an array of those", key);
  if (depth > MAX_KEY_LENGTH / 2) throw tooLong(name);
  return ARRAY + Array.from(key, (part) => encode(part, name, depth + 1)).join("") + STOP;
}

function tooLong(name: string): RangeError {
  return new RangeError(`${name} is over the limit of ${MAX_KEY_LENGTH} characters, as JSON.`);
}

/** Throws, starting with `name`, for what is not a key or is too long. */
export function encodeKey(key: unknown, name: string): string {
  const text = encode(key, name, 0);
  if (typeof key !== "number" && JSON.stringify(key).length > MAX_KEY_LENGTH) throw tooLong(name);
  return text;
}

/** What the encoded keys with this prefix start with. */
export function encodePrefix(prefix: unknown, name: string): string {
  expect(typeof prefix !== "number", name, "a string or an array", prefix);
  return encodeKey(prefix, name).slice(0, -STOP.length);
}

/** The key that starts at `start`, and where it ends. */
export function decodeKey(text: string, start = 0): [key: CollectionKey, end: number] {
  if (text[start] === ARRAY) {
    const parts: CollectionKey[] = [];
    let end = start + 1;
    while (text[end] !== STOP) [parts[parts.length], end] = decodeKey(text, end);
    return [parts, end + 1];
  }
  const stop = text.indexOf(STOP, start);
  if (stop < 0) throw new Error(`The stored key ${text} cannot be read.`);
  const body = text.slice(start + 1, stop);
  const key = text[start] === NUMBER
    ? decodeNumber(body)
    : body.replace(ESCAPE, (_, low, high) => String.fromCharCode(parseInt(low ?? high, 16)));
  return [key, stop + 1];
}
