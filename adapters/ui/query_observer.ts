import type { ActorError, ActorResult } from "../../core/base/result.ts";
import { type Observable, observeTopic } from "../../core/live/observe.ts";
import { createCopier } from "../../core/live/own_copy.ts";
import { type LiveValue, resultIn } from "../../core/topics/live_topic.ts";
import { isServer, serverValue } from "./hydration.ts";
import { linkOf, type TopicSource } from "./source.ts";

/** Where an observed live ask stands. */
export interface QueryState<Result = unknown> {
  /** The latest result. It stays while a new payload loads, and is `null` at first and after an error. */
  readonly data: Result | null;
  /** The latest result's error. */
  readonly error: ActorError | null;
  /** Whether this payload is yet to have a result. */
  readonly loading: boolean;
}

/** One live ask with one payload. It holds nothing until `subscribe` is called. */
export interface QueryObserver {
  current(): QueryState;
  /** What the server rendered, for the first render of a page that is being hydrated. */
  onServer(): QueryState;
  subscribe(onChange: () => void): () => void;
}

/** `topic` is a result of `topicFor`. */
export type Queries = (ref: Observable, name: string, topic: string | ActorError) => QueryObserver;

function stateOf([data, error]: ActorResult): QueryState {
  return { data, error, loading: false };
}

/** The same for results of `topicFor` that stand for the same. */
export function keyOf(topic: string | ActorError): string {
  return typeof topic === "string" ? topic : topic.errmsg;
}

/** The observers of one component. Each shows the data of the last until it has its own, if only the payload differs. */
export function createQueries(): Queries {
  let last: { ref: Observable; name: string; data: unknown } | undefined;
  return (ref, name, topic) => {
    const source = ref as unknown as TopicSource;
    const kept = last?.ref === ref && last.name === name ? last.data : null;
    const waiting: QueryState = { data: kept, error: null, loading: true };
    const copyOf = createCopier();
    let served: QueryState | undefined;

    function atFirst(): QueryState {
      if (typeof topic !== "string") return stateOf([null, topic]);
      const link = linkOf(source)!;
      const value = source.peek(topic as never) as LiveValue | undefined;
      const isCurrent = link.find()?.version(topic) || link.hydrated?.[topic] === value;
      return value && isCurrent ? stateOf(resultIn(copyOf(value))) : waiting;
    }

    let state = atFirst();
    return {
      current: () => state,
      onServer() {
        if (served || typeof topic !== "string") return served ?? state;
        const value = serverValue(source, topic, undefined) as LiveValue | undefined;
        // A server has nothing but what it peeks at. A page has to go by what the server had.
        served = value ? stateOf(resultIn(copyOf(value))) : isServer() ? state : waiting;
        if (state.loading) state = served;
        return served;
      },
      subscribe(onChange) {
        last = { ref, name, data: state.data };
        return observeTopic(ref, topic, ([given, error]) => {
          // A system that closes withdraws nothing, and its components may still be mounted.
          const data = error?.errcode === "ACTOR_STOPPED" ? state.data : given;
          last = { ref, name, data };
          if (!state.loading && Object.is(state.data, data) && state.error === error) return;
          state = { data, error, loading: false };
          onChange();
        }, copyOf);
      },
    };
  };
}
