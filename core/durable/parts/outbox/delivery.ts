// What an actor's outbox and the receiver say to each other. docs/reference/protocol.md describes it.
import type { ReplyTo } from "../jobs/job.ts";

/**
 * A sender proves that it is not a replaced host by a recent commit. A receiver that has no mark
 * takes its word for this long, and keeps a released mark twice as long, for clocks that differ.
 */
export const PROOF_MS = 120_000;

/** Where a tell's result is to go or, with `true`, that it is such a result, which creates no actor. */
export type Reply = ReplyTo | true;

/** The payload of the operation `tell`. Its result is the number of the last one that is queued. */
export interface Delivery {
  /** Names one lane, from its opening to its release. */
  readonly lane: string;
  /** A time at which the sender owned its store, and had not released the lane. */
  readonly asOf: number;
  /** In the order of their numbers. Each payload is the text of its JSON. */
  readonly tells:
    readonly (readonly [number: number, ask: string, payload: string, reply?: Reply])[];
  /** With telemetry, by number: the span that has caused a tell. */
  readonly spans?: Readonly<Record<number, string>>;
  /** With no tells: the sender has stored that all up to this number are delivered. */
  readonly release?: number;
}
