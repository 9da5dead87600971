import { expect } from "../base/options.ts";

/** Synchronous text storage, such as `localStorage` and `sessionStorage`. */
export interface StorageAdapter {
  /** The text under the key, or `null`. */
  getItem(key: string): string | null | undefined;
  /** Stores the text, or throws. */
  setItem(key: string, value: string): void;
  /** Removes the key. */
  removeItem(key: string): void;
}

/**
 * A storage, or a function that gives one: `() => globalThis.localStorage`, since reading that
 * property throws where site data is blocked. `null` or `undefined` turns persistence off.
 */
export type StorageSource =
  | StorageAdapter
  | null
  | undefined
  | (() => StorageAdapter | null | undefined);

const SPARES = 4;

/** The keys that an actor may use: its own, then the spares. */
export function slotsOf(key: string): string[] {
  return [key, ...Array.from({ length: SPARES }, (_, index) => `${key}#greenroom-${index + 1}`)];
}

export function readSlot(storage: StorageAdapter, slot: string): string | null {
  const text = storage.getItem(slot) ?? null;
  expect(
    text === null || typeof text === "string",
    "getItem's result",
    "a string or null, synchronously",
    text,
  );
  return text;
}

/**
 * The first slot that `read` accepts, or else the first empty one. Text that cannot be read is
 * never moved or written over: a newer version of the application may be using it right now.
 */
export function findSlot<Content>(
  storage: StorageAdapter,
  key: string,
  read: (text: string) => Content,
  onUnreadable: (slot: string, cause: unknown) => void,
): { slot: string; text: string | null; content?: Content } {
  let empty: string | undefined;
  for (const slot of slotsOf(key)) {
    const text = readSlot(storage, slot);
    try {
      if (text !== null) return { slot, text, content: read(text) };
      empty ??= slot;
    } catch (cause) {
      onUnreadable(slot, cause);
    }
  }
  if (empty === undefined) {
    throw new Error("It and all its spare keys hold text that cannot be read.");
  }
  return { slot: empty, text: null };
}
