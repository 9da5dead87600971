import type { State } from "../blueprint.ts";

/** Keys may be users' text, so beyond this many the getters are made anew. */
const MAX_GETTERS = 10_000;

const READ = /* @__PURE__ */ Symbol("read");

type View = { readonly [READ]: (key: string) => unknown };

/** Shared by all views. V8 puts a new getter in its old generation, with all that it closes over. */
const getters = /* @__PURE__ */ new Map<string, PropertyDescriptor>();

function refuse(): never {
  throw new TypeError("Cannot assign to a key of c.state in an atomic handler. Use c.set().");
}

function getterOf(key: string): PropertyDescriptor {
  let getter = getters.get(key);
  if (getter) return getter;
  if (getters.size === MAX_GETTERS) getters.clear();
  function get(this: View) {
    return this[READ](key);
  }
  getters.set(key, getter = { get, set: refuse, enumerable: true });
  return getter;
}

/** A frozen object that reads each value when it is used. Unlike a proxy, `structuredClone` takes it. */
export function stateView(keys: string[], read: (key: string) => unknown): State {
  const view = Object.defineProperty({}, READ, { value: read });
  for (const key of keys) Object.defineProperty(view, key, getterOf(key));
  return Object.freeze(view);
}
