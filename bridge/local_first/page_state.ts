import type { State } from "../../core/define_actor/blueprint.ts";

/** Thrown into a handler that needs what only the server has. */
export const UNKNOWN: Error = /* @__PURE__ */ new Error("The page does not have this.");

/** What the language and libraries look for in any object. */
function isProbe(key: string | symbol): boolean {
  return typeof key === "symbol" || key === "then" || key === "toJSON" || key in Object.prototype;
}

/** An object of which the page has a part. */
export interface Partly {
  /** Those that are known to exist. */
  keys(): string[];
  /** `undefined` if the page cannot tell. */
  has(key: string): boolean | undefined;
  get(key: string): unknown;
  /** Called when something else is read. */
  unknown(): never;
}

const TRAPS: ProxyHandler<Partly> = {
  get(part, key: string) {
    const has = part.has(key);
    if (has) return part.get(key);
    return has === false || isProbe(key) ? ({} as State)[key] : part.unknown();
  },
  has: (part, key: string) => part.has(key) ?? (isProbe(key) ? key in {} : part.unknown()),
  ownKeys: (part) => part.keys(),
  getOwnPropertyDescriptor(part, key: string) {
    if (!(part.has(key) ?? (!isProbe(key) && part.unknown()))) return;
    return { get: () => part.get(key), enumerable: true, configurable: true };
  },
  getPrototypeOf: () => Object.prototype,
  set: () => false,
  defineProperty: () => false,
  deleteProperty: () => false,
};

/** Reading a key that the page does not have is noticed, and is never taken for `undefined`. */
export function partialObject(part: Partly): State {
  return new Proxy(part, TRAPS) as unknown as State;
}

/** Stands for whatever reaches beyond the state. Any call does nothing, and to await it takes for ever. */
export const INERT: never = /* @__PURE__ */ new Proxy(() => {}, {
  get(_, key) {
    // What it would have given is not known, so nothing can be made of it.
    if (key === Symbol.toPrimitive || key === Symbol.iterator) throw UNKNOWN;
    return INERT;
  },
  apply: () => INERT,
}) as never;
