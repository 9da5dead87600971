import { bytesIn } from "./binary.ts";
import { blankError } from "./errors.ts";
import { isPlainObject, put } from "./json.ts";

/** How to copy, read and refill one kind of container. */
export interface Kind<Value = never> {
  copy(value: Value): object;
  /** A list of its own, which later changes do not reach. */
  members(value: Value): ArrayLike<unknown>;
  /** Unset for a kind whose members are not objects. */
  fill?(value: Value, members: unknown[]): void;
}

const ARRAY: Kind<unknown[]> = {
  copy: (array) => array.slice(),
  members: (array) => array.slice(),
  fill: (array, members) => members.forEach((member, index) => array[index] = member),
};

const RECORD: Kind<Record<string, unknown>> = {
  copy(record) {
    const prototype = Object.getPrototypeOf(record);
    const copy = { ...record };
    return prototype === Object.prototype ? copy : Object.setPrototypeOf(copy, prototype);
  },
  members(record) {
    const keys = Object.keys(record);
    // Not `push`, whose spare room would be most of what the copy of a small record costs.
    const members = new Array(2 * keys.length);
    let at = 0;
    for (const key of keys) (members[at++] = key, members[at++] = record[key]);
    return members;
  },
  fill(record, members) {
    for (let at = 0; at < members.length; at += 2) {
      put(record, members[at] as string, members[at + 1]);
    }
  },
};

const MAP: Kind<Map<unknown, unknown>> = {
  copy: (map) => new Map(map),
  members: pairs,
  fill(map, members) {
    map.clear();
    for (let at = 0; at < members.length; at += 2) map.set(members[at], members[at + 1]);
  },
};

const SET: Kind<Set<unknown>> = {
  copy: (set) => new Set(set),
  members: (set) => [...set],
  fill(set, members) {
    set.clear();
    for (const member of members) set.add(member);
  },
};

const DATE: Kind<Date> = { copy: (date) => new Date(date), members: (date) => [date.getTime()] };

/** Of any typed array. Not by its own `slice`, which on Node's `Buffer` shares the bytes. */
function copyNumbers(numbers: Uint8Array): Uint8Array {
  return Uint8Array.prototype.slice.call(numbers);
}

const NUMBERS: Kind<Uint8Array> = { copy: copyNumbers, members: copyNumbers };

const BUFFER: Kind<ArrayBuffer> = {
  copy: (buffer) => buffer.slice(0),
  members: (buffer) => new Uint8Array(buffer).slice(),
};

const DATA_VIEW: Kind<DataView> = {
  copy: (view) => new DataView(bytesIn(view).slice().buffer),
  members: (view) => bytesIn(view).slice(),
};

const LINK: Kind<URL> = { copy: (url) => new URL(url.href), members: ({ href }) => [href] };

const ERROR: Kind<Record<string, unknown>> = {
  copy(error) {
    const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error));
    for (const key of Object.getOwnPropertyNames(error)) {
      const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
      const field = { value: error[key], enumerable, writable: true, configurable: true };
      Object.defineProperty(copy, key, field);
    }
    // The runtime gives a new error fields of its own.
    for (const key of Object.getOwnPropertyNames(copy)) {
      Object.hasOwn(error, key) || delete copy[key];
    }
    return copy;
  },
  members: (error) =>
    pairs(Object.getOwnPropertyNames(error).sort().map((key) => [key, error[key]])),
  fill: RECORD.fill!,
};

function pairs(entries: Iterable<[unknown, unknown]>): unknown[] {
  const members = [];
  for (const [key, value] of entries) members.push(key, value);
  return members;
}

/** `undefined` for what cannot be copied: a primitive, a function, an instance of another class. */
export function kindOf(value: unknown): Kind<unknown> | undefined {
  if (typeof value !== "object" || !value) return;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return ARRAY;
  if (isPlainObject(value)) return RECORD;
  if (prototype === Map.prototype) return MAP;
  if (prototype === Set.prototype) return SET;
  if (prototype === Date.prototype) return DATE;
  if (ArrayBuffer.isView(value) && "map" in value) return NUMBERS;
  if (prototype === ArrayBuffer.prototype) return BUFFER;
  if (prototype === DataView.prototype) return DATA_VIEW;
  if (prototype === URL.prototype) return LINK;
  if (
    value instanceof Error && prototype === Object.getPrototypeOf(blankError({ name: value.name }))
  ) return ERROR;
}

export function sameMembers(one: ArrayLike<unknown>, other: ArrayLike<unknown>): boolean {
  if (one.length !== other.length) return false;
  for (let at = 0; at < one.length; at++) if (!Object.is(one[at], other[at])) return false;
  return true;
}
