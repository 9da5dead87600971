import type { EncodeHooks } from "../../core/values/encode.ts";
import { reportingLosses } from "../../core/values/losses.ts";
import type { Json } from "../../core/values/json.ts";
import type { ActorError, ActorResult } from "../../core/base/result.ts";
import type { DirectListener } from "../../core/durable/caller_connection.ts";
import type { Topics } from "../../core/topics/topics.ts";

/** One ask from a client, decoded. */
export interface Request {
  /** The client's id and its number for the ask, which together are unique. */
  readonly client: string;
  readonly id: number;
  readonly actorid: string;
  readonly asktype: string;
  readonly payload: unknown;
  /** The frame's optional last field, unchecked. */
  readonly extra: Json | undefined;
}

/** An ask or a subscription, as it arrived. */
export interface Attempt {
  readonly kind: "ask" | "sub" | "request";
  readonly actorid: string;
  /** Of the ask or the topic, or the rest of a raw path. */
  readonly name: string;
  readonly payload?: Json | undefined;
  readonly extra: Json | undefined;
  /** Set if the host is trying it again by itself. */
  readonly retried?: boolean;
}

export type Refusal = ActorError | undefined;

/** The refusals that were given because a rule failed, and not because it said no. */
export const undecided: WeakSet<ActorError> = /* @__PURE__ */ new WeakSet();

/** An ask under way. */
export interface Running {
  /** Never rejects. */
  readonly reply: Promise<ActorResult>;
  /** The client has aborted it or, with `left`, is gone. */
  abandon(left: boolean): void;
}

/** Where a topic's publishes go. */
export interface Sink {
  publish(data: unknown, retained: boolean): void;
  /** The retained value has changed, and cannot be had for now. */
  withheld?(error: ActorError): void;
  /** The value is taken away for now or, with no error, no longer is. */
  withdrawn?(error: ActorError | undefined): void;
  /** Nothing more will come. */
  end(error: ActorError): void;
}

/** What a host serves. */
export interface Backend {
  ask(request: Request): ActorResult | Running;
  /** Why the client may not do this, if it may not. Never rejects. Later frames for the actor wait for it. */
  refuse(attempt: Attempt): Refusal | Promise<Refusal>;
  /** Set if a topic's value may come only after `subscribe` has returned. */
  readonly loads?: boolean;
  /** Resolves once all the actor's values have reached its sinks, or to why they cannot. */
  load?(actorid: string, extra: Json | undefined): Promise<Refusal> | undefined;
  /** Told of a client's first subscription to an actor. Returns what to call after its last. */
  addConnection?(actorid: string, extra: Json | undefined, listener: DirectListener): () => void;
  /** The topics that go with any subscription that has this last field, and need no verdict of their own. */
  companionsOf?(extra: Json | undefined): string[];
  /** Whether each client gets its own values of this topic, whatever others get. */
  isPersonal?(actorid: string, topic: string): boolean;
  /** Hands the sink the retained value, if any, and each later publish. Returns its undoing. */
  subscribe(actorid: string, topic: string, sink: Sink, extra: Json | undefined): () => void;
  report(error: unknown, actorid: string): void;
  /** What backends that share an `onError` have in common, so that it hears of a thing once. */
  readonly owner?: object | undefined;
}

/** For encoding what an actor sends to clients. */
export function lossesOf(backend: Backend, actorid: string): EncodeHooks {
  return reportingLosses(backend.owner ?? backend, (loss) => backend.report(loss, actorid));
}

/** Subscribes the sink to a topic. Returns its undoing. */
export function drain(topics: Topics, topic: string, sink: Sink): () => void {
  const subscription = {
    topic,
    takesRevisions: true,
    callback: (_: string, data: unknown) => sink.publish(data, topics.activity === "retained"),
    onEnd: (error: ActorError) => sink.end(error),
    onWithdrawn: (error: ActorError | undefined) => sink.withdrawn?.(error),
  };
  topics.add(subscription);
  return () => topics.remove(subscription);
}
