const BUILT_IN = /^(Type|Range|Syntax|Reference|Eval|URI|Aggregate)Error$/;

/** The fields that an error may have without listing them among its keys. */
export const HIDDEN_FIELDS: readonly string[] = [
  "name",
  "message",
  "stack",
  "cause",
  "code",
  "errors",
];

/** An error of the built-in class that these fields stand for. Only a `DOMException` has its code. */
export function blankError({ name, code }: { name?: unknown; code?: unknown }): Error {
  if (typeof name !== "string") return new Error();
  const exception = code && new DOMException("", name);
  if (exception && (exception as DOMException).code === code) return exception as DOMException;
  // The argument is an AggregateError's errors, and for the others an empty message.
  return BUILT_IN.test(name) ? new globalThis[name as "AggregateError"]([]) : new Error();
}
