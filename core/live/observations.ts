import type { Ask } from "../actor/ask.ts";
import { failure } from "../base/result.ts";
import type { Caller } from "../base/types.ts";
import { Watch } from "../data/reads.ts";
import type { State } from "../define_actor/blueprint.ts";
import type { StateModel } from "../define_actor/state.ts";
import { type LiveAsks, type LiveHost, type Observer, showError } from "./contract.ts";
import { HeldReplies } from "./held_replies.ts";
import { Observation, type ObservationOwner } from "./observation.ts";
import type { Outcome } from "./outcome.ts";
import { EVERYTHING, KEYS, markOf, SURROUNDINGS } from "./run_reads.ts";
import { SharedRuns } from "./shared_runs.ts";

const MAX_PER_ACTOR = 20_000;
const MAX_PER_CALLER = 1_000;

/** The observations of one instance: it sees the writes, has results worked out again, and shows them. */
export class Observations implements LiveAsks, ObservationOwner {
  readonly host: LiveHost;
  readonly model: StateModel;
  readonly watch: Watch;
  readonly runs: SharedRuns = new SharedRuns(this);
  readonly running: Set<Ask> = new Set();
  readonly unanchored: Set<Observation> = new Set();
  clock = 0;
  nudgeable = false;
  readonly #all = new Map<Observer, Observation>();
  readonly #replies = new HeldReplies();
  /** The state before the next `set`. */
  #state: State;
  #soon: (() => void)[] = [];
  #outdated: Observation[] = [];
  #ready: [Observation, Outcome, clock: number][] = [];
  readonly #unwatch: () => void;

  constructor(host: LiveHost) {
    this.host = host;
    this.model = host.instance.model as StateModel;
    this.watch = host.instance.data?.watch ?? new Watch();
    this.#state = this.model.state;
    (this.model.watchers ??= new Set()).add(this.#onSet);
    this.#unwatch = this.watch.add(EVERYTHING, () => {
      this.clock++;
      for (const observation of this.unanchored) observation.outdate();
    });
  }

  get busy(): boolean {
    for (const observation of this.#all.values()) if (observation.behind) return true;
    return false;
  }

  add(observer: Observer): void {
    const { caller } = observer;
    if (this.#all.has(observer)) return;
    const excess = this.#all.size >= MAX_PER_ACTOR
      ? `The actor has ${MAX_PER_ACTOR} observations`
      : caller && this.#replies.countOf(caller) >= MAX_PER_CALLER &&
        `This caller has ${MAX_PER_CALLER} observations of the actor`;
    if (excess) {
      return showError(observer, failure("TOO_LARGE", `${excess}, which is the limit.`)[1]);
    }
    const observation = new Observation(this, observer);
    this.#all.set(observer, observation);
    this.#replies.add(observation);
    this.outdated(observation);
  }

  remove(observer: Observer): void {
    const observation = this.#all.get(observer);
    if (!observation) return;
    this.#all.delete(observer);
    this.unanchored.delete(observation);
    observation.close();
    this.#replies.remove(observation);
  }

  nudge(): void {
    if (this.nudgeable) this.watch.wrote([SURROUNDINGS]);
  }

  whenShown(caller: Caller | undefined, since: number, callback: () => void): void {
    this.#replies.hold(caller, since === this.clock ? -1 : this.clock, callback);
  }

  close(): { behind: boolean; nudgeable: boolean } {
    const left = { behind: this.busy, nudgeable: this.nudgeable };
    for (const observer of [...this.#all.keys()]) this.remove(observer);
    this.model.watchers?.delete(this.#onSet);
    this.#unwatch();
    return left;
  }

  /** After the commit, so that a burst of changes leads to one run. */
  soon(callback: () => void): void {
    if (this.#soon.push(callback) > 1) return;
    const run = () => this.#soon.splice(0).forEach((callback) => callback());
    Promise.resolve().then(() => this.host.afterCommit(() => void Promise.resolve().then(run)));
  }

  outdated(observation: Observation): void {
    if (this.#outdated.push(observation) > 1) return;
    this.soon(() => {
      for (const one of this.#outdated.splice(0)) if (this.#has(one)) one.refresh();
    });
  }

  ready(observation: Observation, outcome: Outcome, clock: number): void {
    observation.unshown++;
    if (this.#ready.push([observation, outcome, clock]) > 1) return;
    Promise.resolve().then(() => {
      const batch = this.#ready.splice(0);
      this.host.afterCommit(() => {
        for (const [one, outcome, clock] of batch) this.#show(one, outcome, clock);
        this.#replies.releaseDue();
      });
    });
  }

  #has(observation: Observation): boolean {
    return this.#all.get(observation.observer) === observation;
  }

  #show(observation: Observation, outcome: Outcome, clock: number): void {
    if (!this.#has(observation)) return;
    const { observer } = observation;
    const revision = outcome.after(observer.shown);
    if (revision) observer.show(revision);
    observation.unshown--;
    observation.shownAt = clock;
    observation.late = false;
  }

  /** An object that is set again may have been changed in place. */
  readonly #onSet = (patch: State) => {
    const before = this.#state;
    const marks: string[] = [];
    this.#state = this.model.state;
    for (const [key, value] of Object.entries(patch)) {
      if (!Object.hasOwn(before, key)) marks.push(KEYS);
      else if (Object.is(before[key], value) && Object(value) !== value) continue;
      marks.push(markOf(key));
    }
    this.watch.wrote(marks);
  };
}
