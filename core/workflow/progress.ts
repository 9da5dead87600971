import { currentVersion, upgrade, type Versioning } from "../actor/versioning.ts";
import { expect } from "../base/options.ts";
import type { State } from "../define_actor/blueprint.ts";
import { expectState } from "../define_actor/state.ts";
import type { History } from "./history.ts";
import { textOf, valueOf } from "./values.ts";

/** The topics that are the workflow's own. */
export const OWN_KEYS = ["status", "output", "error"];

export function progressIn(state: State): State {
  return Object.fromEntries(Object.entries(state).filter(([key]) => !OWN_KEYS.includes(key)));
}

/** The actor's state, and the definition's `version` and `migrate`. */
export interface Board {
  readonly state: State;
  set(patch: State): void;
  readonly versioning: Versioning;
}

/** The progress, as the history keeps it. */
export function stateText({ versioning }: Board, state: State): string {
  return textOf([currentVersion(versioning), progressIn(state)], "The progress");
}

/**
 * `w.state` and `w.set`. A replay sets the same values again, on a copy that nobody sees, until it
 * has passed the last entry after which progress was published.
 */
export class Progress {
  state: State;
  readonly #board: Board;
  readonly #history: History;
  /** What is yet to be published. */
  #patch: State | undefined;
  /** The `rank` of the entry that the run was last given. */
  #rank = 0;
  /** Unset once the replay has caught up. */
  #shown: number | undefined;
  /** Whether the replay was last given something new, as by a step that a deploy has added. */
  #diverged = false;
  /** Set from the first undo on. Between the run's end and that, it is only replayed. */
  #undoing = false;

  constructor(board: Board, history: History) {
    this.#board = board;
    this.#history = history;
    this.#shown = history.run!.shown;
    // With keys that the code has gained since.
    this.state = { ...progressIn(board.state), ...this.#read(history.run!.state) };
  }

  get text(): string {
    return stateText(this.#board, this.state);
  }

  set(patch: State): void {
    expectState(patch);
    for (const key of OWN_KEYS) expect(!(key in patch), "A key of w.set", "not the run's own", key);
    const copy = valueOf(textOf(patch, "The progress")) as State;
    this.state = { ...this.state, ...copy };
    const isNews = this.#shown === undefined || this.#diverged;
    if (isNews) this.#patch = { ...this.#patch, ...copy };
  }

  /**
   * The run is about to be given an entry. `stored` if that had begun before this replay, and
   * `replayed` if the run has come to all that had.
   */
  pass(rank: number, stored: boolean, replayed: boolean): void {
    this.#rank = rank;
    if (this.#shown === undefined) return;
    if (stored) this.#patch = undefined;
    this.#diverged = !stored;
    if (stored ? rank > this.#shown : replayed) this.catchUp();
  }

  /** From here on, what is set is news. */
  catchUp(): void {
    if (this.#shown === undefined) return;
    this.#shown = undefined;
    this.state = { ...progressIn(this.#board.state), ...this.#patch };
  }

  /** For a loop, whose finished rounds are not replayed. */
  restore(text: string): void {
    if (this.#shown !== undefined) this.state = { ...this.state, ...this.#read(text) };
  }

  /** From here on, what is set is an undo's, and news. */
  beginUndos(): void {
    if (this.#undoing) return;
    this.#undoing = true;
    this.#patch = this.#shown = undefined;
    this.state = progressIn(this.#board.state);
  }

  publish(): void {
    if (!this.#patch || this.#shown !== undefined) return;
    if (this.#history.run!.ending && !this.#undoing) return;
    this.#board.set(this.#patch);
    this.#patch = undefined;
    if (this.#undoing) return;
    if (this.#history.run!.shown !== this.#rank) this.#history.update({ shown: this.#rank });
  }

  #read(text: string): State {
    const [version, state] = valueOf(text) as [number, Record<string, unknown>];
    const { versioning } = this.#board;
    return version === currentVersion(versioning) ? state : upgrade(state, version, versioning);
  }
}
