/** Seeded choices, from a 32-bit counter that is put through an integer hash. */
export function randomFrom(seed) {
  let counter = Math.imul(seed, 0x2545f491);
  function fraction() {
    let bits = counter = counter + 0x9e3779b9 | 0;
    bits = Math.imul(bits ^ bits >>> 16, 0x85ebca6b);
    bits = Math.imul(bits ^ bits >>> 13, 0xc2b2ae35);
    return ((bits ^ bits >>> 16) >>> 0) / 2 ** 32;
  }
  const below = (limit) => Math.floor(fraction() * limit);
  return {
    below,
    chance: (probability) => fraction() < probability,
    pick: (choices) => choices[below(choices.length)],
    some: (choices, probability) => choices.filter(() => fraction() < probability),
  };
}
