// What an actor's rows say of its problems, and the index of the actors that have any.
import type { ActorChange, ActorStore } from "../durable/commit/store.ts";
import type { JobFields } from "../durable/parts/jobs/job.ts";
import type { Entry } from "../workflow/history.ts";
import { type Problem, PROBLEM_KINDS, type ProblemGroup } from "./shapes.ts";
import { clip, faultOf } from "./summaries.ts";

const FORMAT = 1;

/** The id that has the index. It has no slash, no `meta` and no wake time, so no release takes it for an actor. */
export const PROBLEMS = "%problems";

/** Work that is turned away once or twice has only met a busy moment. */
const MIN_REFUSALS = 3;

const WORK = /^(message|timer|hook|lane):/;

/** Spares the parsing of work that has met no trouble. A payload may look like this too. */
const TROUBLED = /"(error|missing)":|"(attempts|refusals)":[1-9]/;

/** One actor's row in the index. */
export interface Mark {
  readonly actor: string;
  readonly since: number;
  readonly problems: readonly ProblemGroup[];
  /** Those that its own rows do not show, by what they are about. */
  readonly kept: readonly (readonly [string, Problem])[];
}

export function isWork(key: string): boolean {
  return WORK.test(key);
}

/** A row that cannot be read stops its actor, and is noticed by that. */
export function parsed<Content>(text: string | null | undefined): Partial<Content> {
  try {
    return Object(JSON.parse(text ?? "{}"));
  } catch {
    return {};
  }
}

/** Of the row of a job or a lane. */
export function problemOfWork(key: string, text: string | null): Problem | undefined {
  if (!text || !TROUBLED.test(text)) return;
  const { ask, error, lastError, unreported, missing, attempts, refusals = 0 } = parsed<JobFields>(
    text,
  );
  // That is how a scheduled ask is stored while it runs.
  if (unreported) return;
  if (!error && !missing && !attempts && refusals < MIN_REFUSALS) return;
  const isLane = key.startsWith("lane:");
  const cause = error ?? lastError;
  return {
    kind: isLane ? "undelivered" : error ? "setAside" : "retrying",
    name: clip(`${isLane ? JSON.parse(key.slice("lane:".length)) : ask}`),
    error: cause ? faultOf(cause) : undefined,
  };
}

/** Of a row in one of a workflow's collections. */
export function problemOfStep(text: string | null): Problem | undefined {
  if (!text?.includes('"failures":')) return;
  const { status, failures } = parsed<[number, Entry]>(text)[1] ?? {};
  const last = (status === "waiting" || status === "running") && failures?.at(-1);
  return last ? { kind: "retrying", error: faultOf(last.error) } : undefined;
}

export function grouped(problems: Iterable<Problem>): ProblemGroup[] {
  const groups = new Map<string, ProblemGroup>();
  for (const one of problems) {
    groups.set(one.kind, { ...one, count: (groups.get(one.kind)?.count ?? 0) + 1 });
  }
  return PROBLEM_KINDS.flatMap((kind) => groups.get(kind) ?? []);
}

export function markText(mark: Mark): string {
  return JSON.stringify({ greenroom: FORMAT, ...mark });
}

/** One that is broken or of another format counts as none, and is made anew. */
export function readMark(text: string | undefined): Mark | undefined {
  const mark = parsed<Mark & { greenroom: number }>(text);
  const whole = typeof mark.actor === "string" && [mark.problems, mark.kept].every(Array.isArray);
  return whole && mark.greenroom === FORMAT ? mark as Mark : undefined;
}

/**
 * The two places for an actor's mark, in printable ASCII. Runs that have failed may be many, and hold
 * nothing up, so they come after all else.
 */
export function markKeys(actor: string): [urgent: string, failedRun: string] {
  const name = actor.replace(
    /[^ -|]/g,
    (unit) => `}${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return [`1${name}`, `2${name}`];
}

/** The change that puts these marks into the index or, without a text, takes them out. */
export function marking(
  marks: Iterable<readonly [actor: string, text: string | undefined]>,
): ActorChange {
  const rows = new Map<string, string | null>();
  for (const [actor, text] of marks) {
    const place = +(readMark(text)?.problems[0]?.kind === "workflowFailed");
    markKeys(actor).forEach((key, at) => rows.set(key, at === place ? text ?? null : null));
  }
  return { actor: PROBLEMS, rows, wakeAt: undefined, sameWakeAt: true };
}

export interface MarkQuery {
  /** The key of the last mark of the page before. */
  readonly after: string;
  readonly limit: number;
}

export type MarkRow = [key: string, text: string];

export function storedMarks(store: ActorStore, { after, limit }: MarkQuery): Promise<MarkRow[]> {
  if (!store.readRange || !store.readKeys) {
    throw new Error("It has no readRange and readKeys, which the list of problems needs.");
  }
  return store.readRange(PROBLEMS, { from: `${after} `, to: "3", limit });
}
