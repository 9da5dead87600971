// The codec turns values into JSON and back without losing what JSON alone would. Stored data is in
// its format, which may gain tags but never change one. docs/reference/formats.md describes it.

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** How many objects, arrays, maps, sets and errors may be inside each other. */
export const MAX_DEPTH = 200;

/** Sets an own property. Plain assignment of `__proto__` would change the prototype instead. */
export function put<T>(target: Record<string, T>, key: string, value: T): void {
  if (key !== "__proto__") target[key] = value;
  else {Object.defineProperty(target, key, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });}
}

/** Also true for an object of another realm, and for a framework's proxy around one. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || !value) return false;
  const prototype = Object.getPrototypeOf(value);
  return !prototype || !Object.getPrototypeOf(prototype);
}
