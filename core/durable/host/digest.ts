// SHA-256, as in FIPS 180-4. Web Crypto has it too, but only as a promise, and only on https.

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let number = 2; primes.length < count; number++) {
    if (primes.every((prime) => number % prime)) primes.push(number);
  }
  return primes;
}

const fractionBits = (root: number) => (root - Math.floor(root)) * 2 ** 32 | 0;
const rotate = (word: number, by: number) => word >>> by | word << 32 - by;

const PRIMES = /* @__PURE__ */ firstPrimes(64);
const ROUNDS = /* @__PURE__ */ PRIMES.map((prime) => fractionBits(Math.cbrt(prime)));

type Words = [number, number, number, number, number, number, number, number];

/** The first 128 bits of the text's SHA-256, in hex. */
export function digest(text: string): string {
  const bytes = new TextEncoder().encode(text);
  const padded = new Uint8Array(Math.ceil((bytes.length + 9) / 64) * 64);
  const view = new DataView(padded.buffer);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  view.setUint32(padded.length - 4, bytes.length * 8);

  let hash = PRIMES.slice(0, 8).map((prime) => fractionBits(Math.sqrt(prime)));
  for (let block = 0; block < padded.length; block += 64) {
    const words: number[] = [];
    let [a, b, c, d, e, f, g, h] = hash as Words;
    for (let round = 0; round < 64; round++) {
      const [early, late] = [words[round - 15]!, words[round - 2]!];
      words[round] = round < 16 ? view.getInt32(block + round * 4) : words[round - 16]! +
          (rotate(early, 7) ^ rotate(early, 18) ^ early >>> 3) + words[round - 7]! +
          (rotate(late, 17) ^ rotate(late, 19) ^ late >>> 10) | 0;
      const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + (e & f ^ ~e & g) +
        ROUNDS[round]! + words[round]!;
      const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + (a & b ^ a & c ^ b & c);
      [a, b, c, d, e, f, g, h] = [first + second | 0, a, b, c, d + first | 0, e, f, g];
    }
    hash = [a, b, c, d, e, f, g, h].map((word, index) => word + hash[index]! | 0);
  }
  return hash.slice(0, 4).map((word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
}
