import type { State } from "../../core/define_actor/blueprint.ts";
import { decode } from "../../core/values/decode.ts";
import type { Json } from "../../core/values/json.ts";
import { revise, Revision } from "../../core/values/revision.ts";
import { type PageActor, pageInstance, PageRun, Snapshot, type Workspace } from "./page_run.ts";
import { partialObject, UNKNOWN } from "./page_state.ts";
import type { QueuedAsk } from "./queued_ask.ts";

/** The confirmed state. */
export interface Base {
  /** The topics that the page subscribes to. */
  names(): Iterable<string>;
  /** `null` if the server has said that there is none, and `undefined` if the page does not know. */
  get(key: string): { readonly json: Json } | null | undefined;
  includes(ask: QueuedAsk, key: string): boolean;
}

/**
 * An actor's confirmed state with unconfirmed asks applied. Handlers get copies, which they may change
 * in place. What they set becomes a revision, and subscribers get values made of those.
 */
export class Prediction implements Workspace {
  writes: State = {};
  readonly #actor: PageActor;
  readonly #base: Base;
  readonly #instance: object;
  /** The keys that were set, as of the last checkpoint. */
  readonly #revisions = new Map<string, Revision>();
  /** The keys that have been set since. */
  #unsaved: string[] = [];
  #copies = new Map<string, unknown>();
  #declared: string[] | undefined;

  constructor(actor: PageActor, base: Base) {
    this.#actor = actor;
    this.#base = base;
    this.#instance = pageInstance(actor);
  }

  /**
   * Starts again from the confirmed state. A checkpoint costs a walk over the values that were set, so
   * there is none between asks that go well. Only a setback makes it start again, with more care.
   */
  replay(asks: readonly QueuedAsk[]): void {
    for (let careful = asks.length; careful >= 0;) careful = this.#tryReplay(asks, careful);
  }

  /** Applies one more ask, or nothing of it. Returns whether it has been applied. */
  add(ask: QueuedAsk): boolean {
    if (this.#run(ask) && this.#checkpoint()) return true;
    ask.setback ??= "failed";
    this.#rollBack();
    return false;
  }

  /** Unset if the asks leave the topic as the server has it, or if the page cannot tell. */
  revisionOf(topic: string): Revision | undefined {
    const revision = this.#revisions.get(topic);
    if (revision || !this.#revisions.size) return revision;
    const { computed } = this.#actor.blueprint.definition;
    return computed && Object.hasOwn(computed, topic) ? this.#compute(topic) : undefined;
  }

  keys(): string[] {
    const { reserved } = this.#actor.blueprint;
    const had = [...this.#base.names()].filter((key) => !reserved.has(key) && this.has(key));
    return [...this.#declaredKeys(), ...had, ...this.#revisions.keys()];
  }

  has(key: string): boolean | undefined {
    if (this.#copies.has(key) || this.#revisions.has(key)) return true;
    if (this.#actor.blueprint.reserved.has(key)) return false;
    const confirmed = this.#base.get(key);
    return confirmed === undefined ? confirmed : !!confirmed;
  }

  copyOf(key: string): unknown {
    if (!this.#copies.has(key)) {
      this.#copies.set(key, decode((this.#revisions.get(key) ?? this.#base.get(key))!.json));
    }
    return this.#copies.get(key);
  }

  takes(ask: QueuedAsk, key: string): boolean {
    if (this.#base.includes(ask, key)) return false;
    // Most asks set one key, and a first `push` makes room for many.
    if (!this.#unsaved.length) this.#unsaved = [key];
    else if (!this.#unsaved.includes(key)) this.#unsaved.push(key);
    return true;
  }

  /** The asks from `careful` on each get a checkpoint. Returns where the next try has to, or -1. */
  #tryReplay(asks: readonly QueuedAsk[], careful: number): number {
    this.#revisions.clear();
    this.#rollBack();
    for (let at = 0; at < asks.length; at++) {
      const ask = asks[at]!;
      if (ask.setback === "awaited") continue;
      if (at < careful && !ask.setback) {
        if (!this.#run(ask)) return at;
      } else if (this.#checkpoint()) this.add(ask);
      else return 0;
    }
    return this.#checkpoint() ? -1 : 0;
  }

  #run(ask: QueuedAsk): boolean {
    return !(ask.setback = new PageRun(this.#actor, this.#instance, this, ask).start());
  }

  /** Returns false, with nothing saved, if a value cannot be stored. */
  #checkpoint(): boolean {
    const keys = this.#unsaved;
    let revisions: Revision[];
    try {
      revisions = keys.map((key) => revise(this.#last(key), this.writes[key], key));
    } catch {
      return false;
    }
    for (let at = 0; at < keys.length; at++) this.#revisions.set(keys[at]!, revisions[at]!);
    this.#unsaved = [];
    return true;
  }

  #rollBack(): void {
    this.writes = {};
    this.#unsaved = [];
    this.#copies = new Map();
  }

  #last(topic: string): Revision | undefined {
    const revision = this.#revisions.get(topic);
    const confirmed = revision ? undefined : this.#base.get(topic);
    return confirmed ? new Revision(confirmed.json) : revision;
  }

  #compute(topic: string): Revision | undefined {
    let [affected, lacking] = [false, false];
    const snapshot = new Snapshot(this, {
      unknown() {
        lacking = true;
        throw UNKNOWN;
      },
    });
    const state = partialObject({
      keys: () => (affected = true, snapshot.keys()),
      has: (key) => (affected ||= this.#revisions.has(key), snapshot.has(key)),
      get: (key) => snapshot.get(key),
      unknown: () => snapshot.unknown(),
    });
    try {
      const value = this.#actor.blueprint.definition.computed![topic]!(state);
      return affected && !lacking ? revise(this.#last(topic), value, topic) : undefined;
    } catch {
      return undefined;
    }
  }

  /** So that a handler that goes over all keys does not take those that the page has for all. */
  #declaredKeys(): string[] {
    const { blueprint, input } = this.#actor;
    return this.#declared ??= Object.keys(blueprint.definition.state?.(input) ?? {});
  }
}
