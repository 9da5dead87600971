/** How a client tells a host which value it has: a random salt, and the fingerprint of its JSON. */
export type Known = [salt: number, fingerprint: string];

export function isKnown(field: unknown): field is Known {
  return Array.isArray(field) && typeof field[0] === "number" && typeof field[1] === "string";
}

/**
 * A hash of 64 bits, and the length. It is quick, not cryptographic: the salt is what keeps anyone
 * from making a value that another client would take for the one it has.
 */
export function fingerprint(text: string, salt: number): string {
  let [low, high] = [salt | 0, ~salt];
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ low, 0x85ebca77);
    high ^= high >>> 13;
  }
  return `${text.length}.${low >>> 0}.${high >>> 0}`;
}
