import { expect } from "../base/options.ts";

type Methods = Partial<Record<string, (...args: unknown[]) => unknown>>;

/** Listens to a ref, an `EventTarget` or an emitter. Returns a function that stops. */
export function listenTo(
  source: object,
  name: string,
  hear: (payload: unknown) => void,
): () => void {
  const methods = source as Methods;
  // `peek` tells a ref from a client that has both `on` and a `subscribe` of another kind.
  if (methods.peek) {
    return methods.subscribe!(name, (_: string, data: unknown) => hear(data)) as () => void;
  }
  const [on, off] = methods.addEventListener
    ? ["addEventListener", "removeEventListener"]
    : ["on", "off"];
  expect(methods[on] && methods[off], "source", "an EventTarget, an emitter or a ref", source);
  methods[on]!(name, hear);
  return () => methods[off]!(name, hear);
}
