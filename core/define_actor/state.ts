import type { Instance, Model } from "../actor/instance.ts";
import { expect } from "../base/options.ts";
import type { Blueprint, State } from "./blueprint.ts";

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

/** One defined actor's state and computed values, kept in step with its retained topics. */
export class StateModel implements Model {
  readonly blueprint: Blueprint;
  readonly instance: Instance;
  readonly input: unknown;
  state: State = {};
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
    expect(
      patch && typeof patch === "object" && !Array.isArray(patch) && !(patch instanceof Promise),
      "State",
      "an object",
      patch,
    );
    const { computed, reserved } = this.blueprint;
    const before = this.state;
    const after = { ...before, ...patch };
    const changes: [string, unknown][] = [];
    let grown = false;
    for (const key of Object.keys(patch)) {
      if (!Object.hasOwn(before, key)) {
        expect(!reserved.has(key), "A state key", "unlike every computed key and event", key);
        grown = true;
      } else if (Object.is(before[key], after[key])) continue;
      changes.push([key, after[key]]);
    }
    // These two may throw, and then nothing has changed.
    const results = computed.length ? this.#recompute(after, changes, grown) : undefined;
    this.instance.persister?.save(changes, patch);
    this.#computed = results;
    this.state = after;
    this.instance.emitAll(changes);
  }

  get derived(): ReadonlySet<string> {
    return this.blueprint.reserved;
  }

  adopt(values: Map<string, unknown>): void {
    this.set(Object.fromEntries([...values].filter(([key]) => !this.blueprint.reserved.has(key))));
  }

  isConcurrent(asktype: string): boolean {
    const { concurrent } = this.blueprint;
    return !!concurrent.size && concurrent.has(asktype);
  }

  /** A new key makes everything stale, as a function may depend on which keys there are. */
  #recompute(after: State, changes: [string, unknown][], grown: boolean): Computed[] {
    const unchanged = (key: string) => Object.is(this.state[key], after[key]);
    return this.blueprint.computed.map(([name, compute], index) => {
      const last = this.#computed?.[index];
      if (!grown && last?.reads.every(unchanged)) return last;
      const next = derive(compute, after);
      if (!last || !Object.is(last.value, next.value)) changes.push([name, next.value]);
      return next;
    });
  }
}
