import { composeAll } from "../../values/compose.ts";
import type { Json } from "../../values/json.ts";
import { applyPatch, type Patch } from "../../values/patch.ts";
import type { Revision } from "../../values/revision.ts";
import { type Row, rowKey, rowsOf } from "../commit/rows.ts";

/** A value with less JSON than this is written whole, which keeps its actor in format 1. */
const LARGE_CHARACTERS = 8_192;

/** So many rows of patches are merged into one, and so many of those again. That keeps rows few. */
const FAN_IN = 32;

/** A topic's stored patches, in order. Each is numbered by the last change that it holds. */
type PatchRows = [number: number, text: string][];

/** The number of the row before this one, once this has taken in those that it merges. */
function numberBefore(number: number): number {
  let span = 1;
  while (number > 0 && number % (span * FAN_IN) === 0) span *= FAN_IN;
  return number - span;
}

/** How one topic is stored: a base, and the patches since. */
export class TopicRows {
  readonly #topic: string;
  readonly #key: string;
  #baseLength: number;
  #patches: PatchRows;
  #patchLength = 0;

  constructor(topic: string, baseLength = 0, patches: PatchRows = []) {
    this.#topic = topic;
    this.#key = rowKey("topic", topic);
    this.#baseLength = baseLength;
    this.#patches = patches;
    for (const [, text] of patches) this.#patchLength += text.length;
  }

  /** Of all its rows. */
  get length(): number {
    return this.#baseLength + this.#patchLength;
  }

  get patched(): boolean {
    return this.#patches.length > 0;
  }

  /** Whether patches have removed so much that most of what is stored is no longer needed. */
  isMostlyDead(json: Json): boolean {
    return this.patched && this.#baseLength > 2 * JSON.stringify(json).length;
  }

  /** Adds the rows for a revision that follows what is stored. */
  write({ json, patch }: Revision, rows: Row[]): void {
    const text = patch && this.#baseLength >= LARGE_CHARACTERS && JSON.stringify(patch);
    // A new base once the patches outweigh the old, which costs each change about its own size again.
    if (!text || this.#patchLength + text.length > this.#baseLength) {
      return this.rewrite(json, rows);
    }
    const number = (this.#patches.at(-1)?.[0] ?? 0) + 1;
    const merged = this.#removeAfter(numberBefore(number), rows).map(([, text]) =>
      JSON.parse(text)
    );
    const stored = merged.length ? JSON.stringify(composeAll([...merged, patch])) : text;
    this.#patches.push([number, stored]);
    this.#patchLength += stored.length;
    rows.push([this.#patchKey(number), stored]);
  }

  /** Adds the rows that make this the base or, without it, that remove the topic. */
  rewrite(json: Json | undefined, rows: Row[]): void {
    const text = json === undefined ? null : JSON.stringify(json);
    if (this.patched) this.#removeAfter(0, rows);
    this.#baseLength = text?.length ?? 0;
    rows.push([this.#key, text]);
  }

  #patchKey(number: number): string {
    return rowKey("patch", [this.#topic, number]);
  }

  #removeAfter(last: number, rows: Row[]): PatchRows {
    const removed = this.#patches.splice(this.#patches.findLastIndex(([one]) => one <= last) + 1);
    for (const [number, text] of removed) {
      this.#patchLength -= text.length;
      rows.push([this.#patchKey(number), null]);
    }
    return removed;
  }
}

export interface StoredTopic {
  readonly json: Json;
  readonly rows: TopicRows;
}

/** Whether the numbers are those that `write` leaves, so that no row is missing between them. */
function isWhole(patches: PatchRows): boolean {
  let last = 0;
  return patches.every(([number]) => numberBefore(number) === last && (last = number));
}

/** An actor's topics, each with its patches applied. Throws if a row is malformed or missing. */
export function readTopics(rows: Map<string, string>): Map<string, StoredTopic> {
  const patchRows = new Map<string, PatchRows>();
  for (const [key, text] of rows) {
    if (!key.startsWith("patch:")) continue;
    const [topic, number] = JSON.parse(key.slice("patch:".length)) as [string, number];
    if (!rows.has(rowKey("topic", topic))) throw new Error(`The base of "${topic}" is missing.`);
    if (!patchRows.get(topic)?.push([number, text])) patchRows.set(topic, [[number, text]]);
  }
  const topics = new Map<string, StoredTopic>();
  for (const [topic, base] of rowsOf(rows, "topic")) {
    const patches = patchRows.get(topic)?.sort(([one], [other]) => one - other) ?? [];
    if (!isWhole(patches)) throw new Error(`A patch of "${topic}" is missing.`);
    const all = patches.map(([, text]) => JSON.parse(text) as Patch);
    topics.set(topic, {
      json: all.length ? applyPatch(base, composeAll(all)) : base,
      rows: new TopicRows(topic, rows.get(rowKey("topic", topic))!.length, patches),
    });
  }
  return topics;
}
