import type { State } from "../blueprint.ts";
import { lazyRecord } from "../wide_state.ts";
import { Drafts } from "./drafts.ts";
import { stateView } from "./state_view.ts";

/** The state as one transaction sees it: the actor's, with the transaction's own writes on top. */
export class PendingState {
  readonly #drafts: Drafts;
  #patch: State = {};
  /** Each key that it has read from the actor: the actor's value, and what it was given for that. */
  readonly #read = new Map<string, { original?: unknown; draft?: unknown }>();
  /** The keys that somebody else has set since it read them. */
  readonly #stale = new Set<string>();
  #view: { base: State; patch: State; state: State } | undefined;

  constructor(drafts: Drafts) {
    this.#drafts = drafts;
  }

  /** What `c.state` gives. As outside a transaction, a later `set` does not change it. */
  viewOver(base: State, wide: boolean): State {
    const patch = this.#patch;
    if (this.#view?.base === base && this.#view.patch === patch) return this.#view.state;
    const keys = () => [...new Set([...Object.keys(base), ...Object.keys(patch)])];
    const has = (key: string) => Object.hasOwn(patch, key) || Object.hasOwn(base, key);
    const get = (key: string): unknown =>
      Object.hasOwn(patch, key) ? patch[key] : this.#take(base, key, this.#view?.state === state);
    const state: State = wide ? lazyRecord(keys, has, get) : stateView(keys(), get);
    this.#view = { base, patch, state };
    return state;
  }

  /** A view is replaced by a plain object when a handler returns it. */
  isView(value: unknown): value is State {
    return !!value && value === this.#view?.state;
  }

  set(patch: State): void {
    this.#patch = { ...this.#patch, ...patch };
  }

  /** A concurrent ask, or work in the background, has set these keys. */
  overtaken(patch: State): void {
    this.#view = undefined;
    for (const key of Object.keys(patch)) {
      if (!this.#read.has(key)) continue;
      this.#keepChangeInPlace(key);
      this.#read.set(key, {});
      this.#stale.add(key);
      this.#drafts.outdate();
    }
  }

  /** Returns a function that says whether anything has been written since, in place or not. */
  mark(): () => boolean {
    const patch = this.#patch;
    const given = new Set([...this.#read.values()].map(({ draft }) => draft));
    const held = [...given, ...Object.values(patch)];
    const copies = new Drafts();
    copies.of(held);
    return () =>
      this.#patch !== patch || copies.originalChanged(held) ||
      [...this.#read.values()].some(({ draft }) =>
        !given.has(draft) && this.#drafts.changed(draft)
      );
  }

  /** All its writes, those made in place included, and a key on which they would undo another's. */
  finish(awaited: boolean): { patch: State; conflict: string | undefined } {
    for (const key of this.#read.keys()) this.#keepChangeInPlace(key);
    const patch = this.#patch;
    const conflict = Object.keys(patch).find((key) =>
      this.#stale.has(key) ||
      (awaited && this.#drafts.originalChanged(this.#read.get(key)?.original))
    );
    return { patch, conflict };
  }

  #take(base: State, key: string, current: boolean): unknown {
    const draft = this.#drafts.of(base[key]);
    if (!current && this.#stale.has(key)) return draft;
    if (current) this.#stale.delete(key);
    this.#read.set(key, { original: base[key], draft });
    return draft;
  }

  #keepChangeInPlace(key: string): void {
    const { draft } = this.#read.get(key)!;
    if (!Object.hasOwn(this.#patch, key) && this.#drafts.changed(draft)) this.set({ [key]: draft });
  }
}
