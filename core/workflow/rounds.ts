/** Counts the rounds of the microtask queue while anyone waits. Runs that settle together share each. */
export class Rounds {
  now = 0;
  /** By the round that they wait for. */
  readonly #waiting = new Map<number, (() => void)[]>();

  /** `round` has to be a later one than `now`. */
  reach(round: number): Promise<void> {
    return new Promise((resolve) => {
      const waiting = this.#waiting;
      const counting = waiting.size > 0;
      if (!waiting.get(round)?.push(resolve)) waiting.set(round, [resolve]);
      if (!counting) this.#count();
    });
  }

  async #count(): Promise<void> {
    while (this.#waiting.size) {
      await undefined;
      this.#waiting.get(++this.now)?.forEach((resolve) => resolve());
      this.#waiting.delete(this.now);
    }
  }
}

const byHost = /* @__PURE__ */ new WeakMap<object, Rounds>();

export function roundsOf(host: object): Rounds {
  return byHost.get(host) ?? byHost.set(host, new Rounds()).get(host)!;
}
