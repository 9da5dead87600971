import { expect } from "../base/options.ts";
import type { State } from "./blueprint.ts";
import type { StateModel } from "./state.ts";
import type { ActorAccessRequest } from "./types.ts";
import { isLive, parseLive, payloadOf } from "../topics/live_topic.ts";
import type { Caller } from "../base/types.ts";

/** The state keys that some code has read. */
export class StateReads {
  readonly #keys = new Set<string | symbol>();
  /** Set once the code has listed the keys. */
  #all = false;

  /** The state, for code whose reads are to be noted. */
  of(state: State): State {
    const note = (key: string | symbol) => (this.#keys.add(key), key);
    return new Proxy(state, {
      get: (state, key) => state[note(key) as string],
      has: (state, key) => note(key) in state,
      getOwnPropertyDescriptor: (state, key) => Reflect.getOwnPropertyDescriptor(state, note(key)),
      ownKeys: (state) => (this.#all = true, Reflect.ownKeys(state)),
    });
  }

  has(key: string): boolean {
    return this.#all || this.#keys.has(key);
  }

  touchedBy(patch: State): boolean {
    return this.#all || Object.keys(patch).some((key) => this.#keys.has(key));
  }
}

/** Which actor a rule speaks for. */
export interface RuleOwner {
  readonly type: string;
  readonly key: string | readonly string[];
  report(error: unknown, source: string): void;
}

/** Whether the definition's own `authorize` allows it. A rule that fails is reported, and denies. */
export function ruleAllows(
  model: StateModel,
  owner: RuleOwner,
  request: ActorAccessRequest,
  reads?: StateReads,
): boolean {
  const { definition } = model.blueprint;
  if (!definition.authorize) return true;
  const c = {
    state: reads?.of(model.state) ?? model.state,
    input: model.input,
    type: owner.type,
    key: owner.key,
    get vars() {
      return model.vars;
    },
  };
  try {
    const answer = definition.authorize(c, request);
    // Handled here, since nobody waits for it.
    if (answer instanceof Promise) answer.catch(() => {});
    expect(!(answer instanceof Promise), "The result of an actor's authorize", "a boolean", answer);
    return answer === true;
  } catch (error) {
    owner.report(error, "access");
    return false;
  }
}

/** As `ruleAllows`, for a subscription. To observe a live ask is both to ask it and to subscribe to it. */
export function ruleAllowsTopic(
  model: StateModel,
  owner: RuleOwner,
  caller: Caller,
  topic: string,
  reads?: StateReads,
): boolean {
  const allows = (action: "ask" | "subscribe", name: string, payload?: unknown) =>
    ruleAllows(model, owner, { caller, action, name, payload }, reads);
  if (!isLive(topic)) return allows("subscribe", topic);
  const [query] = parseLive(topic);
  return !!query && allows("ask", query.name, payloadOf(query)) &&
    allows("subscribe", query.name, payloadOf(query));
}
