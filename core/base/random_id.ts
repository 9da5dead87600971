/**
 * 96 random bits as text: unique, and no secret. `crypto.randomUUID` is missing on pages served over
 * plain http, and React Native has no `crypto` at all.
 */
export function randomId(): string {
  const words = new Uint32Array(3);
  return (globalThis.crypto?.getRandomValues?.(words) ?? words.map(() => Math.random() * 2 ** 32))
    .join("-");
}
