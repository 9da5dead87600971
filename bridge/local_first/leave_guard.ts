/** A write that has only just begun is let go, so that a page may ask and then navigate. */
const GRACE_MS = 250;

/** Has the browser ask the user before the page is left with asks that are only in its memory. */
export class LeaveGuard {
  /** There is no listener otherwise, since one keeps a page out of some back/forward caches. */
  #listening: AbortController | undefined;

  set(unsaved: boolean): void {
    if (unsaved === !!this.#listening || !("document" in globalThis)) return;
    this.#listening?.abort();
    this.#listening = unsaved ? new AbortController() : undefined;
    const since = Date.now();
    const warn = (event: Event) => Date.now() - since >= GRACE_MS && event.preventDefault();
    if (unsaved) addEventListener("beforeunload", warn, this.#listening);
  }
}
