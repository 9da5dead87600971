import { put } from "../core/values/json.ts";
import type { Redact } from "./types.ts";

const MAX_DEPTH = 8;
const MAX_MEMBERS = 100;
const MAX_CHARACTERS = 500;

/** How many parts one preview may have; fewer when the parts of this second are used up. */
const PARTS = 1_000;
const PARTS_UNDER_LOAD = 20;
const PARTS_A_SECOND = 300_000;

const HIDDEN = "[redacted]";

/** Stands for what was left out, and starts the note that says how much. */
export const MORE = "…";

export function clip(text: string): string {
  if (text.length <= MAX_CHARACTERS) return text;
  // Joined anew, since a slice would keep the whole of the original alive.
  return `${[...text.slice(0, MAX_CHARACTERS)].join("")}${MORE} (${text.length} characters)`;
}

function isRedacted(redact: Redact, name: string): boolean {
  try {
    if (typeof redact === "function") return !!redact(name);
    return redact instanceof RegExp ? name.search(redact) >= 0 : redact.includes(name);
  } catch {
    return true;
  }
}

/** A description of something whose inside is not shown. */
function labelOf(value: object): string | undefined {
  const { Node } = globalThis as { Node?: new () => { nodeName: string; id?: unknown } };
  if (Node && value instanceof Node) {
    const { id } = value;
    return `[<${value.nodeName.toLowerCase()}${
      typeof id === "string" && id ? `#${clip(id)}` : ""
    }>]`;
  }
  const tag = {}.toString.call(value).slice(8, -1);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
    return `[${tag}, ${value.byteLength} bytes]`;
  }
  if (value instanceof RegExp) return clip(`${value}`);
  return /^(Object|Array|Map|Set|Error|DOMException)$/.test(tag) ? undefined : `[${clip(tag)}]`;
}

/** Makes bounded copies of values. It never throws, and never calls a getter. */
export class Previewer {
  #second = 0;
  #spent = 0;
  #left = 0;
  #redact: Redact = [];
  readonly #parents: object[] = [];

  /** `name` is that of the ask or the topic, and may itself hide the whole value. */
  preview(value: unknown, name: string, redact: Redact): unknown {
    const second = Math.floor(performance.now() / 1_000);
    if (second !== this.#second) [this.#second, this.#spent] = [second, 0];
    const parts = this.#left = this.#spent < PARTS_A_SECOND ? PARTS : PARTS_UNDER_LOAD;
    this.#redact = redact;
    const copy = this.#member(name, value);
    this.#spent += parts - this.#left;
    return copy;
  }

  #member(name: unknown, value: unknown): unknown {
    const hidden = value !== undefined && value !== null && typeof name === "string" &&
      isRedacted(this.#redact, name);
    return hidden ? HIDDEN : this.#copy(value);
  }

  #copy(value: unknown): unknown {
    this.#left--;
    if (typeof value === "string") return clip(value);
    if (typeof value === "symbol") return `[${clip(value.toString())}]`;
    if (typeof value === "function") return "[Function]";
    if (typeof value !== "object" || !value) return value;
    if (this.#parents.includes(value)) return "[Circular]";
    this.#parents.push(value);
    try {
      if (value instanceof Date) return new Date(value.getTime());
      return labelOf(value) ?? (this.#parents.length > MAX_DEPTH ? MORE : this.#container(value));
    } catch {
      return "[Unreadable]";
    } finally {
      this.#parents.pop();
    }
  }

  #container(value: object): unknown {
    if (value instanceof Map) {
      const entries = this.#some(
        value,
        value.size,
        ([key, item]) => [this.#copy(key), this.#member(key, item)],
      );
      return new Map(
        entries.map((entry) =>
          typeof entry === "string" ? [MORE, entry] : entry as [unknown, unknown]
        ),
      );
    }
    if (value instanceof Set) {
      return new Set(this.#some(value, value.size, (item) => this.#copy(item)));
    }
    if (Array.isArray(value)) return this.#some(value, value.length, (item) => this.#copy(item));

    const copy: Record<string, unknown> = {};
    const keys = Object.keys(value);
    if (value instanceof Error) {
      Object.assign(copy, { name: this.#copy(value.name), message: this.#copy(value.message) });
      if (Object.hasOwn(value, "cause")) keys.push("cause");
    }
    const rest = this.#some(keys, keys.length, (key) => {
      const field = Object.getOwnPropertyDescriptor(value, key);
      put(copy, clip(key), field?.get ? "[Getter]" : this.#member(key, field?.value));
    }).at(-1);
    if (rest) copy[MORE] = rest;
    return copy;
  }

  /** Copies as many members as there is room for, and then a note of how many are left. */
  #some<Member, Copy>(
    members: Iterable<Member>,
    size: number,
    copy: (member: Member) => Copy,
  ): (Copy | string)[] {
    const copies: (Copy | string)[] = [];
    for (const member of members) {
      if (this.#left <= 0 || copies.length === MAX_MEMBERS) {
        return [...copies, `${MORE} ${size - copies.length} more`];
      }
      copies.push(copy(member));
    }
    return copies;
  }
}
