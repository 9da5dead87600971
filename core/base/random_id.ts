/** 96 random bits as text. `crypto.randomUUID` is missing on pages served over plain http. */
export function randomId(): string {
  return crypto.getRandomValues(new Uint32Array(3)).join("-");
}
