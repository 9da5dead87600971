import { covers, Reads, type Span, type Watch } from "../data/reads.ts";
import { Drafts } from "../define_actor/atomic/drafts.ts";
import type { State } from "../define_actor/blueprint.ts";
import type { StateModel } from "../define_actor/state.ts";
import { lazyRecord } from "../define_actor/wide_state.ts";

// The marks of all that is not `data`, whose own start with a quotation mark.

/** Which keys the state has. */
export const KEYS = "keys";
/** The connections and the schedule. */
export const SURROUNDINGS = "surroundings";
export const EVERYTHING: Span = ["", "\uffff"];

export function markOf(key: string): string {
  return `state ${key}`;
}

/** What a run reads from. */
export interface Readable {
  readonly model: StateModel;
  readonly watch: Watch;
  readonly clock: number;
  /** Set once a run has read the connections or the schedule. */
  nudgeable: boolean;
}

/**
 * What one run of a live handler has read.
 *
 * A run that no write touches has seen one state of the actor. A pinned run can do so although it is
 * touched: it sees the actor as it was at its first read, unless it goes on to read something that has
 * been written since. It gets copies of the state, which a writer may change in place.
 */
export class RunReads extends Reads {
  /** The state keys among them. */
  readonly keys: Set<string> = new Set();
  /** Whether the handler has been given a `c` that notes its reads. */
  complete = false;
  /** For a pinned run: the clock at its first read. */
  pinnedAt: number | undefined;
  /** For a pinned run: whether it has read something of a later time. */
  torn = false;
  readonly #source: Readable;
  /** For a pinned run: the keys that are copied at its first read. */
  readonly #expected: Iterable<string> | undefined;
  readonly #copies = new Map<string, [present: boolean, value: unknown]>();
  readonly #written: string[] = [];
  #endLog: (() => string[]) | undefined;
  /** While a read that began earlier is being added: how many marks had been written by then. */
  #writtenBefore: number | undefined;
  #ended = false;
  #state: State | undefined;

  constructor(source: Readable, onTouched: () => void, expected?: Iterable<string>) {
    super(source.watch, onTouched);
    this.#source = source;
    this.#expected = expected;
  }

  get state(): State {
    return this.#state ??= lazyRecord(
      () => (this.add([[KEYS]]), Object.keys(this.#source.model.state)),
      (key) => typeof key === "string" && this.#read(key)[0],
      (key) => this.#read(key)[1],
    );
  }

  addSurroundings(): void {
    this.#source.nudgeable = true;
    this.add([[SURROUNDINGS]]);
  }

  override add(spans: readonly Span[]): void {
    const count = this.#writtenBefore ?? this.#pin();
    for (let at = 0; at < count && !this.torn; at++) {
      this.torn = spans.some((span) => covers(span, this.#written[at]!));
    }
    super.add(spans);
  }

  override begin(): (spans: readonly Span[]) => void {
    const count = this.#pin();
    const end = super.begin();
    return (spans) => {
      this.#writtenBefore = count;
      end(spans);
      this.#writtenBefore = undefined;
    };
  }

  /** The handler has ended, or is given up. Writes to what it has read are still noticed. */
  end(): void {
    this.#ended = true;
    this.#endLog?.();
    this.#copies.clear();
  }

  #read(key: string): [present: boolean, value: unknown] {
    this.#pin();
    if (!this.keys.has(key)) this.add([[markOf(key)]]);
    return this.#take(key);
  }

  #take(key: string): [present: boolean, value: unknown] {
    const { state } = this.#source.model;
    this.keys.add(key);
    if (!this.#expected || this.#ended) return [Object.hasOwn(state, key), state[key]];
    let copy = this.#copies.get(key);
    if (!copy) {
      this.#copies.set(key, copy = [Object.hasOwn(state, key), new Drafts().of(state[key])]);
    }
    return copy;
  }

  /** Returns how many marks have been written since the first read of a pinned run. */
  #pin(): number {
    if (!this.#expected || this.#ended) return 0;
    if (this.#endLog) { for (const mark of this.#endLog()) this.#written.push(mark); }
    else {
      this.pinnedAt = this.#source.clock;
      for (const key of this.#expected) (super.add([[markOf(key)]]), this.#take(key));
    }
    this.#endLog = this.#source.watch.log();
    return this.#written.length;
  }
}
