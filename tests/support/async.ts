import { setImmediate } from "node:timers";

const realSetTimeout = globalThis.setTimeout;

/** Resolves once every pending microtask has run. Not affected by a fake clock. */
export function settled() {
  return new Promise((resolve) => setImmediate(resolve));
}

/** The promise's value if it has one once microtasks have run, else "pending". */
export function stateOf(promise) {
  return Promise.race([promise, settled().then(() => "pending")]);
}

/** Resolves to the first truthy value of `condition`; rejects if that takes too long. */
export async function until(condition, limitMs = 20_000) {
  const deadline = performance.now() + limitMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Never became true: ${condition}`);
    await new Promise((resolve) => realSetTimeout(resolve, 2));
  }
}
