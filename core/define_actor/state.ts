import type { Instance, Model, Origin } from "../actor/instance.ts";
import { expect } from "../base/options.ts";
import { INTERNALS } from "../base/internals.ts";
import type { Blueprint, Handler, State } from "./blueprint.ts";
import { mergeWide, WIDE } from "./wide_state.ts";
import { isLive } from "../topics/live_topic.ts";

interface Computed {
  readonly value: unknown;
  /** The state keys that were read to get it. */
  readonly reads: string[];
}

function derive(compute: (state: State) => unknown, state: State): Computed {
  const reads: string[] = [];
  let computing = true;
  const value = compute(
    new Proxy(state, {
      get(target, key: string) {
        if (computing && !reads.includes(key)) reads.push(key);
        return target[key];
      },
    }),
  );
  computing = false;
  return { value, reads };
}

export function expectState(patch: unknown): void {
  const valid = patch && typeof patch === "object" && !Array.isArray(patch) &&
    !(patch instanceof Promise);
  expect(valid, "State", "an object", patch);
}

/** One defined actor's state and computed values, kept in step with its retained topics. */
export class StateModel implements Model {
  readonly blueprint: Blueprint;
  readonly instance: Instance;
  readonly input: unknown;
  state: State = {};
  declare intercept?: (patch: State) => State;
  /** The open transactions, which are told of each `set`. */
  declare watchers?: Set<(patch: State) => void>;
  /** Set by a durable host, which runs `onCreate` itself. */
  declare hosted?: true;
  /** Takes no room in an actor that has no `vars`. */
  declare private madeVars?: unknown;
  #keys = 0;
  /** In the order of `blueprint.computed`. */
  #computed: Computed[] | undefined;

  constructor(blueprint: Blueprint, instance: Instance, input: unknown) {
    const { state } = blueprint.definition;
    this.blueprint = blueprint;
    this.instance = instance;
    this.input = input;
    this.set(state ? state(input) : {});
  }

  set(patch: State): void {
    expectState(patch);
    patch = this.intercept?.(patch) ?? patch;
    const { computed, reserved } = this.blueprint;
    const before = this.state;
    const after = this.wide ? mergeWide(before, patch) : { ...before, ...patch };
    let changes: [string, unknown][] = [];
    let added = 0;
    for (const key of Object.keys(patch)) {
      const value = after[key];
      if (!Object.hasOwn(before, key)) {
        expect(!reserved.has(key), "A state key", "unlike every computed key and event", key);
        added++;
      } else if (Object.is(before[key], value)) continue;
      // Most patches change one key, and a first `push` makes room for many.
      if (changes.length) changes.push([key, value]);
      else changes = [[key, value]];
    }
    // These two may throw, and then nothing has changed.
    const results = computed.length ? this.#recompute(after, changes, added) : undefined;
    this.instance.persister?.save(changes, patch);
    this.#computed = results;
    this.#keys += added;
    this.state = after;
    if (this.watchers) { for (const watcher of this.watchers) watcher(patch); }
    this.instance.emitAll(changes);
  }

  /** Made on first use, since a host also makes instances that it never starts. */
  get vars(): unknown {
    const { definition } = this.blueprint;
    return definition.vars && (this.madeVars ??= definition.vars(this.input));
  }

  makeDurable(): void {
    this.hosted = true;
  }

  get wide(): boolean {
    return this.#keys >= WIDE;
  }

  get editable(): State {
    return this.state;
  }

  get derived(): ReadonlySet<string> {
    return this.blueprint.reserved;
  }

  adopt(values: Map<string, unknown>, origin?: Origin): void {
    this.instance.data?.follow(origin);
    const own = [...values].filter(([key]) => !isLive(key) && !this.blueprint.reserved.has(key));
    this.set(Object.fromEntries(own));
  }

  isConcurrent(asktype: string): boolean {
    const { concurrent } = this.blueprint;
    return !!concurrent.size && concurrent.has(asktype);
  }

  handles(asktype: string): boolean {
    return this.blueprint.asks.has(asktype);
  }

  /** A new key makes everything stale, as a function may depend on which keys there are. */
  #recompute(after: State, changes: [string, unknown][], added: number): Computed[] {
    const unchanged = (key: string) => Object.is(this.state[key], after[key]);
    return this.blueprint.computed.map(([name, compute], index) => {
      const last = this.#computed?.[index];
      if (!added && last?.reads.every(unchanged)) return last;
      const next = derive(compute, after);
      if (!last || !Object.is(last.value, next.value)) changes.push([name, next.value]);
      return next;
    });
  }
}

/** `name` is that of an ask or of a hook. Not a method, which a page without a host would pay for. */
export function isAtomic(model: Model | undefined, name: string): boolean {
  if (!(model instanceof StateModel)) return !!model?.isAtomic?.(name);
  const { asks, definition } = model.blueprint;
  const handler = asks.get(name) ?? (definition as Record<string, Handler | undefined>)[name];
  return !!handler?.[INTERNALS]?.atomic;
}
