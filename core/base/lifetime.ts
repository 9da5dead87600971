/** Something that stops once, and has things to end when it does. */
export class Lifetime {
  stopped = false;
  #cleanups: Set<() => void> | undefined;

  /** Runs `cleanup` on stopping, or now if that is past. Returns a way to withdraw it. */
  onStop(cleanup: () => void): () => void {
    if (this.stopped) cleanup();
    else (this.#cleanups ??= new Set()).add(cleanup);
    return () => this.#cleanups?.delete(cleanup);
  }

  stop(): void {
    this.stopped = true;
    this.#cleanups?.forEach((cleanup) => cleanup());
    this.#cleanups = undefined;
  }
}
