import { expect } from "../../../base/options.ts";
import { type ActorError, messageOf } from "../../../base/result.ts";
import type { Json } from "../../../values/json.ts";
import type { RunRecord } from "../../commit/part.ts";
import { hasRows, type Row, row, rowKey, rowsOf } from "../../commit/rows.ts";

/** A scheduled ask; a message from `send`, or any job once it is set aside; a connection hook. */
const KINDS = ["timer", "message", "hook"] as const;

/** Where the result of a message is to be told: as `{ token, result }`, to that ask of that actor. */
export interface ReplyTo {
  readonly to: string;
  readonly ask: string;
  readonly token: string;
  readonly errorsOnly?: true | undefined;
}

export type LastError = Pick<ActorError, "errcode" | "errmsg">;

/** Of the message of a `LastError`. */
const MAX_MESSAGE = 500;

export function lastErrorOf({ errcode, errmsg }: ActorError): LastError {
  return { errcode: messageOf(errcode), errmsg: messageOf(errmsg).slice(0, MAX_MESSAGE) };
}

/** The row of a job, as docs/reference/formats.md describes it. */
export interface JobFields {
  readonly ask: string;
  readonly payload: Json;
  readonly caller?: Json | undefined;
  /** When to run it. Unset once it is set aside. */
  readonly due?: number | undefined;
  /** Breaks ties, so that jobs for one moment run in the order made. */
  readonly order?: number | undefined;
  readonly every?: number | undefined;
  /** Set if `ask` names a hook. */
  readonly hook?: true | undefined;
  /** What its idempotency key is made from, where that cannot be told from the rest. */
  readonly key?: string | undefined;
  /** How often it has failed. */
  readonly attempts?: number | undefined;
  /** How often in a row it was turned away, which does not count as failing. */
  readonly refusals?: number | undefined;
  /** In place of `due`, for a job that is not in the inbox and is to be tried again. */
  readonly retryAt?: number | undefined;
  /** Set while it waits for code that has its ask. */
  readonly missing?: true | undefined;
  /** Set if the code did not have its ask even when it was sent. */
  readonly unknown?: true | undefined;
  /** How often it has started, as far as is known, since it last ended. */
  readonly starts?: number | undefined;
  /** Set while some of its changes are committed, and its end is not. */
  readonly partial?: true | undefined;
  /** Set while its handler has ended, and middleware has not. */
  readonly runs?: readonly (RunRecord | null)[] | undefined;
  /** The code and message with which its last try has ended, while it waits for the next. */
  readonly lastError?: LastError | undefined;
  /** Why it was set aside. */
  readonly error?: Json | undefined;
  /** Set if `onError` is yet to hear of that. */
  readonly unreported?: true | undefined;
  /** For a `tell` that is set aside: its receiver's id, and what to create that with. */
  readonly to?: string | undefined;
  readonly input?: Json | undefined;
  /** Set for a message from `tell`, and `orphaned` once its actor has been erased before it ran. */
  readonly told?: true | undefined;
  readonly orphaned?: true | undefined;
  /** For a message whose sender waits for its result. It is answered as an ask is, and never retried. */
  readonly replyTo?: ReplyTo | undefined;
  /** With telemetry: the span that has caused it. */
  readonly span?: string | undefined;
}

/** An ask that the actor owes itself. It is replaced, never changed. */
export interface Job extends JobFields {
  readonly kind: typeof KINDS[number];
  readonly id: string | number;
  /** The key of its row. */
  readonly row: string;
}

export function newJob(kind: Job["kind"], id: Job["id"], fields: JobFields): Job {
  return { ...fields, kind, id, row: rowKey(kind, id) };
}

export function rowOf({ kind, id, row: _, ...fields }: Job): Row {
  return row(kind, id, fields);
}

export function hasJobs(rows: Map<string, string>): boolean {
  return hasRows(rows, ...KINDS);
}

/** Messages come in the order sent. Throws if a row is malformed. */
export function readJobs(rows: Map<string, string>): Job[] {
  return KINDS.flatMap((kind) => {
    const jobs = [...rowsOf<JobFields, Job["id"]>(rows, kind)].map(([id, fields]) => {
      const valid = kind === "message" || Number.isFinite(fields.due);
      expect(valid, `A ${kind}'s time`, "a number", fields.due);
      return newJob(kind, id, fields);
    });
    return kind === "message" ? jobs.sort((a, b) => +a.id - +b.id) : jobs;
  });
}

/** Whether it waits its turn in the inbox. */
export function isQueued({ kind, due }: Job): boolean {
  return kind === "message" && due !== undefined;
}

export function timeOf({ retryAt, due }: Job): number | undefined {
  return retryAt ?? due;
}

/** The same for each run of one message, hook or scheduled run, and for nothing else of the actor's. */
export function nameOf({ key, row, kind, due }: Job): string {
  return key ?? (kind === "timer" ? `${row} ${due}` : row);
}

/** The job, less all that records an attempt that is under way. */
export function atRest(job: Job): Job {
  return { ...job, starts: undefined, partial: undefined, runs: undefined };
}

/** The job, as if it had never been tried. */
export function afresh(job: Job): Job {
  return {
    ...atRest(job),
    attempts: job.kind === "message" ? 0 : undefined,
    refusals: undefined,
    retryAt: undefined,
    missing: undefined,
    lastError: undefined,
    error: undefined,
    unreported: undefined,
    orphaned: undefined,
  };
}

/** The `source` under which `onError` hears of it. */
export function sourceOf({ kind, hook }: Job): string {
  return kind === "timer" ? "schedule" : hook ? "connection" : "send";
}
