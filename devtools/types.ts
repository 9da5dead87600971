import type { ActorError } from "../core/base/result.ts";

/** One difference between a retained value and the one before. */
export interface DiffEntry {
  /** Where, such as `items[2].price`; empty for the value as a whole. */
  path: string;
  /** What happened there. */
  kind: "added" | "removed" | "changed";
  /** What was there. */
  before?: unknown;
  /** What is there now. */
  after?: unknown;
}

/** One thing that happened. Its values are bounded, redacted copies, made at the time. */
export interface DevToolsEvent {
  /** Counts up from 1. */
  id: number;
  /** What happened. */
  type: "ask" | "askreply" | "publish" | "register" | "unregister" | "crash" | "restart";
  /** In epoch milliseconds, with a fraction. */
  timestamp: number;
  /** The actor that it happened to. */
  actorid: string;
  /** Of an ask and its reply: the `id` of the ask's event. */
  askId?: number;
  /** Of an ask and its reply. */
  asktype?: string;
  /** Of an ask and its reply: the actor that asked, where that is known. */
  from?: string | undefined;
  /** An ask's payload, a published value, or a crash's reason. */
  payload?: unknown;
  /** Of an ask and its reply, if `captureCallSites` was on. */
  callSite?: string | undefined;
  /** Of a reply: its data. */
  result?: unknown;
  /** Of a reply: its error. */
  error?: ActorError | undefined;
  /** Of a reply: the time since its ask. */
  durationMs?: number;
  /** Of a reply: whether that reached `slowAskThresholdMs`. */
  slow?: boolean;
  /** Of a publish. For the result of a live ask, its name and payload: `latest({"limit":50})`. */
  topic?: string;
  /** Of a publish. */
  retained?: boolean;
  /** Of a retained publish that is not its topic's first. */
  diff?: DiffEntry[] | undefined;
}

/** All the answered asks of one name to one actor. */
export interface AskStatsRow {
  /** The actor. */
  actorid: string;
  /** The ask's name. */
  asktype: string;
  /** How many there were. */
  calls: number;
  /** How many failed. An abort is not a failure. */
  errors: number;
  /** From 0 to 1. */
  successRate: number;
  /** The mean latency. */
  avgMs: number;
  /** The 95th percentile, to within 5%. */
  p95Ms: number;
  /** The longest. */
  maxMs: number;
}

/** The names whose values are hidden: a pattern, a list, or a test. */
export type Redact = RegExp | readonly string[] | ((name: string) => boolean);
