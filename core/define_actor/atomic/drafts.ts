import { isPlainObject, put } from "../../values/json.ts";

/** How to copy, read and refill one kind of container. */
interface Kind<Value = never> {
  copy(value: Value): object;
  members(value: Value): ArrayLike<unknown>;
  /** Unset for a kind whose members are not objects. */
  fill?(value: Value, members: unknown[]): void;
}

const ARRAY: Kind<unknown[]> = {
  copy: (array) => array.slice(),
  members: (array) => array,
  fill: (array, members) => members.forEach((member, index) => array[index] = member),
};

const RECORD: Kind<Record<string, unknown>> = {
  copy: (record) => Object.setPrototypeOf({ ...record }, Object.getPrototypeOf(record)),
  members: (record) => pairs(Object.entries(record)),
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

/** Not `slice`, which on Node's `Buffer` shares the bytes. */
const NUMBERS: Kind<Uint8Array> = {
  copy: (numbers) => numbers.map((number) => number),
  members: (numbers) => numbers,
};

function pairs(entries: Iterable<[unknown, unknown]>): unknown[] {
  const members = [];
  for (const [key, value] of entries) members.push(key, value);
  return members;
}

/** `undefined` for what cannot be copied: a primitive, a function, an instance of another class. */
function kindOf(value: unknown): Kind<unknown> | undefined {
  if (typeof value !== "object" || !value) return;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return ARRAY;
  if (isPlainObject(value)) return RECORD;
  if (prototype === Map.prototype) return MAP;
  if (prototype === Set.prototype) return SET;
  if (prototype === Date.prototype) return DATE;
  if (ArrayBuffer.isView(value) && "map" in value) return NUMBERS;
}

function sameMembers(one: ArrayLike<unknown>, other: ArrayLike<unknown>): boolean {
  if (one.length !== other.length) return false;
  for (let at = 0; at < one.length; at++) if (!Object.is(one[at], other[at])) return false;
  return true;
}

/** Replaces the members of a container. Returns whether any is another now. */
function replaceMembers(kind: Kind<unknown>, value: unknown, by: (member: unknown) => unknown) {
  if (!kind.fill) return false;
  const before = kind.members(value) as unknown[];
  const after = before.map((member) => by(member));
  if (sameMembers(before, after)) return false;
  if (!Object.isFrozen(value)) kind.fill(value, after);
  return true;
}

/**
 * A transaction's private copies of values. A handler may change state in place, so it must not be
 * given the objects that others read. What it leaves unchanged gets its identity back at the end.
 */
export class Drafts {
  #copies = new Map<unknown, unknown>();
  readonly #originals = new Map<unknown, unknown>();

  /** A deep copy. An object that occurs twice has one. */
  of(value: unknown): unknown {
    const kind = kindOf(value);
    if (!kind) return value;
    if (this.#copies.has(value)) return this.#copies.get(value);
    const copy = kind.copy(value);
    this.#copies.set(value, copy);
    const differs = replaceMembers(kind, copy, (member) => this.of(member));
    // A frozen constant keeps its identity. Freezing does not protect the other kinds.
    const constant = !differs && (kind === ARRAY || kind === RECORD) && Object.isFrozen(value);
    if (constant) this.#copies.set(value, value);
    else this.#originals.set(copy, value);
    return constant ? value : copy;
  }

  /** The originals may have been changed in place, so later drafts are made anew. */
  outdate(): void {
    this.#copies = new Map();
  }

  /** Whether a draft differs from its original, at any depth. */
  changed(value: unknown, seen: Set<unknown> = new Set()): boolean {
    const original = this.#originals.get(value);
    if (!original || seen.has(value)) return false;
    seen.add(value);
    const kind = kindOf(value)!;
    const [now, before] = [kind.members(value), kind.members(original)];
    if (now.length !== before.length) return true;
    for (let at = 0; at < now.length; at++) {
      const member = now[at];
      if (!Object.is(this.#originals.get(member) ?? member, before[at])) return true;
      if (this.changed(member, seen)) return true;
    }
    return false;
  }

  /** The value, with each unchanged draft in it replaced by its original. This spends the drafts. */
  finish(value: unknown, finished: Map<unknown, unknown>): unknown {
    const kind = this.#originals.size ? kindOf(value) : undefined;
    if (!kind) return value;
    if (finished.has(value)) return finished.get(value);
    finished.set(value, value);
    replaceMembers(kind, value, (member) => this.finish(member, finished));
    const original = this.#originals.get(value);
    if (original && sameMembers(kind.members(value), kind.members(original))) {
      finished.set(value, original);
    }
    return finished.get(value);
  }
}
