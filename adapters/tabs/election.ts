import { cancellable } from "../../core/base/cancellation.ts";

export interface Candidate {
  /** Serves until `signal` fires, which this tab does too by resolving. Never rejects. */
  serve(signal: AbortSignal): Promise<void>;
  /** The browser does not let this page use locks. */
  denied(cause: unknown): void;
}

/** The name of both the channel and the host's lock. Quoted, so that no suffix makes another's. */
export function channelOf(name: string): string {
  return `greenroom:${JSON.stringify(name)}`;
}

function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve())
  );
}

/**
 * One tab's part in choosing the host, from joining until `leave()`. The holder of a Web Lock is the
 * host, and the browser passes the lock on however the tab ends. A tab with older code stands aside
 * while one with newer code is open, since it could not read what that one stores.
 */
export class Election {
  readonly #lock: string;
  readonly #generation: number;
  readonly #candidate: Candidate;
  readonly #membership = new AbortController();
  readonly #rollCall: BroadcastChannel;
  /** Ends the present wait for the lock, or the present term. */
  #term = new AbortController();
  #steal = false;

  /** `generation` is higher for newer code. */
  constructor(name: string, generation: number, candidate: Candidate) {
    const { signal } = this.#membership;
    this.#lock = channelOf(name);
    this.#generation = generation;
    this.#candidate = candidate;
    this.#rollCall = new BroadcastChannel(`${this.#lock}:roll-call`);
    this.#rollCall.onmessage = ({ data }) => data > generation && this.#term.abort();
    this.#request(`${this.#lock}:generation:${generation}`, { mode: "shared", signal }, () => {
      if (!signal.aborted) this.#rollCall.postMessage(generation);
      return whenAborted(signal);
    });
    this.#stand();
  }

  /** Takes the lock from a host that does not answer, unless another tab has just done so. */
  replaceHost(quietMs: number): void {
    this.#request(`${this.#lock}:takeover`, { ifAvailable: true }, async (turn) => {
      if (!turn || await this.#newerGeneration()) return;
      this.#steal = true;
      this.#term.abort();
      await cancellable({ signal: this.#membership.signal, timeoutMs: quietMs }, () => {});
    });
  }

  leave(): void {
    this.#membership.abort();
    this.#term.abort();
    this.#rollCall.close();
  }

  async #stand(): Promise<void> {
    while (!this.#membership.signal.aborted) {
      const term = this.#term = new AbortController();
      const { signal } = term;
      const options = this.#steal ? { steal: true } : { signal };
      let newer: string | undefined;
      this.#steal = false;
      // Rejects at once if the lock is stolen, while the callback is still running.
      const usable = await this.#request(this.#lock, options, async () => {
        newer = await this.#newerGeneration();
        if (!newer && !signal.aborted) await this.#candidate.serve(signal);
      });
      term.abort();
      if (!usable) return;
      if (newer) await this.#request(newer, { signal: this.#membership.signal }, () => {});
    }
  }

  /** The name of a lock that is held for as long as a tab with newer code is open. */
  async #newerGeneration(): Promise<string | undefined> {
    const prefix = `${this.#lock}:generation:`;
    const { held = [] } = await navigator.locks.query();
    return held.find(({ name = "", mode }) =>
      mode === "shared" && name.startsWith(prefix) && +name.slice(prefix.length) > this.#generation
    )?.name;
  }

  /** Resolves to false if locks cannot be used at all. */
  #request(
    name: string,
    options: LockOptions,
    hold: (lock: Lock | null) => unknown,
  ): Promise<boolean> {
    return navigator.locks.request(name, options, hold).then(() => true, (error) => {
      if (error?.name !== "AbortError") this.#candidate.denied(error);
      return error?.name === "AbortError";
    });
  }
}
