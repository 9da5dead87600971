import { startTimer } from "../../core/base/timer.ts";
import type { Platform } from "./platform.ts";

/** A tab that has waited this long, and has heard of no answer, takes the lock from its holder. */
export const STEAL_AFTER_MS = 10_000;

/** The right to send a stored queue. A tab wants it only while it has a link and something to send. */
export class SendLock {
  held = false;
  readonly #platform: Platform;
  readonly #name: string;
  readonly #onHeld: () => void;
  #release: (() => void) | undefined;
  #stopTimer: (() => void) | undefined;

  constructor(platform: Platform, name: string, onHeld: () => void) {
    this.#platform = platform;
    this.#name = name;
    this.#onHeld = onHeld;
  }

  want(wanted: boolean): void {
    if (!wanted) this.#giveUp();
    else if (!this.#release) this.#request(false);
  }

  /** The holder is getting on. */
  heardOfProgress(): void {
    if (this.#release && !this.held) this.#wait();
  }

  #request(steal: boolean): void {
    this.#giveUp();
    this.#wait();
    this.#release = this.#platform.lock(this.#name, steal, (held) => {
      if (!held) return this.#request(false);
      this.#stopTimer?.();
      this.held = true;
      this.#onHeld();
    });
  }

  #wait(): void {
    this.#stopTimer?.();
    this.#stopTimer = startTimer(STEAL_AFTER_MS, () => this.#request(true));
  }

  #giveUp(): void {
    this.#stopTimer?.();
    this.#release?.();
    this.#release = undefined;
    this.held = false;
  }
}
