// What a durable host gives to telemetry, and gets from it.
import type { Ask } from "../../actor/ask.ts";
import type { SpanText, Tracer } from "../../actor/tracer.ts";
import type { Lifetime } from "../../base/lifetime.ts";
import type { ActorError, ActorResult } from "../../base/result.ts";
import type { Command } from "../command.ts";

export type Execute = (ask: Ask, command: Command) => Promise<ActorResult>;

type Verdict = ActorError | undefined;

/** One ask at a server, from before its rules. */
export interface Admission {
  /** Calls the rules. A refusal ends it. */
  judge(rules: () => Verdict | Promise<Verdict>): Verdict | Promise<Verdict>;
  /** The ask that `send` gives to the host, in this step, is this one. */
  run<Result>(send: () => Result): Result;
  end(error: ActorError | null | undefined): void;
}

/** Stored work, as it starts. */
export interface TracedJob {
  readonly kind: string;
  readonly span?: SpanText;
  readonly every?: number | undefined;
}

/** What waits in one awake actor. */
export interface Backlog {
  readonly type: string;
  readonly mailbox: number;
  readonly messages: number;
  readonly tells: number;
  readonly setAside: number;
}

export interface MeteredHost extends Lifetime {
  /** Whether it is a type of the host's. */
  hasType(type: string): boolean;
  /** False also where only running the actor can tell. */
  hasAsk(type: string, name: string): boolean;
  /** One for each awake actor. A router has none of its own, and leaves this out. */
  backlogs?(): Iterable<Backlog>;
}

export interface HostTracer extends Tracer {
  /** Set by a server. */
  countConnections: (() => number) | undefined;
  /** `from` is the client's span, or the headers of its request. */
  admit(actorid: string, operation: unknown, name: string, from: SpanText | Headers): Admission;
  job(ask: Ask, job: TracedJob, start: () => Promise<ActorResult>): Promise<ActorResult>;
  /** One of the actor's jobs has been set aside. */
  setAside(actorid: string): void;
  traced(execute: Execute): Execute;
  /** A commit begins. Returns what to tell of its end. */
  committing(): (error: ActorError | undefined) => void;
}

export interface HostTelemetry {
  ofHost(host: MeteredHost): HostTracer;
}
