/**
 * The key under which a public object holds its machinery. A symbol cannot collide with the
 * members of a user's subclass, and no entry exports it.
 */
export const INTERNALS: unique symbol = /* @__PURE__ */ Symbol();

/** The key under which a class from `defineActor` has its definition. */
export const DEFINITION: unique symbol = /* @__PURE__ */ Symbol();
