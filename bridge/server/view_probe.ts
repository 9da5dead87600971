/**
 * Whether `pass` gives its argument back without looking into it. It is called with a stand-in, so
 * the answer does not depend on any data. Throws if `pass` does.
 */
export function passesUnseen(pass: (value: unknown) => unknown): boolean {
  let looked = false;
  // Whatever is done to a proxy starts by looking a trap up in its handler.
  const standIn = new Proxy({}, new Proxy({}, { get: () => void (looked = true) }));
  return pass(standIn) === standIn && !looked;
}
