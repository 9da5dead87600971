/** Not a subclass: one may become a result's `errdata`, whose class would then be reported as lost. */
const made = /* @__PURE__ */ new WeakSet<object>();

/** What a read of `c.data` rejects with once the actor's instance has ended. */
export function instanceEnded(message: string): Error {
  const error = new Error(message);
  made.add(error);
  return error;
}

export function isInstanceEnded(error: unknown): boolean {
  return made.has(error as object);
}
