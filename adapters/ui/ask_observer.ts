import { expect } from "../../core/base/options.ts";
import type { ActorError, ActorResult } from "../../core/base/result.ts";
import type { AskArgs, AskOptions, IActorRef, PayloadOf, ResultOf } from "../../core/base/types.ts";
import type { AskTarget } from "./source.ts";

/** Where the last call of an ask stands. */
export interface AskState<Result = unknown> {
  /** Whether the last call is under way. */
  readonly loading: boolean;
  /** The last call's result. It stays while the next call loads, and is `null` after an error. */
  readonly data: Result | null;
  /** The last call's error. An aborted call has none. */
  readonly error: ActorError | null;
}

/** The functions that every adapter's ask binding has. Both keep their identity. */
export interface AskControls<Ask> {
  /** Makes the ask and returns its result. */
  readonly call: (...args: AskArgs<PayloadOf<Ask>>) => Promise<ActorResult<ResultOf<Ask>>>;
  /** Goes back to the first state, and ignores calls that are under way. */
  readonly reset: () => void;
}

/** One ask, for one component. */
export interface AskObserver {
  current(): AskState;
  subscribe(onChange: () => void): () => void;
  call(payload?: unknown, options?: AskOptions): Promise<ActorResult>;
  reset(): void;
}

const IDLE: AskState = { loading: false, data: null, error: null };

export function observeAsk(ref: AskTarget, asktype: string): AskObserver {
  expect(ref?.ask, "The first argument", "a ref", ref);
  const listeners = new Set<() => void>();
  let state = IDLE;
  let calls = 0;

  function show(next: AskState) {
    state = next;
    for (const listener of [...listeners]) listener();
  }

  return {
    current: () => state,
    subscribe(onChange) {
      listeners.add(onChange);
      return () => void listeners.delete(onChange);
    },
    async call(payload, options) {
      const number = ++calls;
      show({ loading: true, data: state.data, error: null });
      const result = await (ref as IActorRef).ask(asktype, payload, options);
      const [data, error] = result[1]?.errcode === "ABORTED" ? [state.data, null] : result;
      if (number === calls) show({ loading: false, data, error });
      return result;
    },
    reset() {
      calls++;
      show(IDLE);
    },
  };
}
