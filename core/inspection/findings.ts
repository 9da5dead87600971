import { META, rowKey } from "../durable/commit/rows.ts";
import {
  grouped,
  isWork,
  markText,
  parsed,
  problemOfStep,
  problemOfWork,
  readMark,
} from "./problem_rows.ts";
import type { Fault, Problem, ProblemGroup } from "./shapes.ts";
import { faultOf } from "./summaries.ts";

const [STATUS, ERROR] = ["status", "error"].map((topic) => rowKey("topic", topic));

/** What problems are about, where that is not one of the actor's rows. A step's goes on with its row's key. */
export const START = "start";
export const TURN = "turn";
const STEP = "step ";

/** Of a workflow's steps that are being tried again, so many are counted. */
const MAX_KEPT = 20;

export type Rows = ReadonlyMap<string, string | null>;

/** Whether a change of these rows may change an actor's problems. */
export function mayMatter(rows: Rows): boolean {
  for (const key of rows.keys()) {
    if (key === META || key === STATUS || key === ERROR || isWork(key)) return true;
  }
  return false;
}

/** One actor's problems, and what the index has of them. */
export class Findings {
  mark: string | undefined;
  exists = false;
  /** By what they are about. Unset until there is one, since most actors have none. */
  #found: Map<string, Problem> | undefined;
  #runError: Fault | undefined;
  readonly #isWorkflow: boolean;

  constructor(rows: Rows, mark: string | undefined, isWorkflow: boolean) {
    this.mark = mark;
    this.#isWorkflow = isWorkflow;
    if (mark) {
      for (const [about, problem] of readMark(mark)?.kept ?? []) {
        this.set(about, problem);
      }
    }
    this.follow(rows);
    if (!rows.has(META)) this.follow(new Map([[META, null]]));
  }

  get groups(): ProblemGroup[] {
    return grouped(this.#found?.values() ?? []).map((group) =>
      group.kind === "workflowFailed" ? { ...group, error: this.#runError } : group
    );
  }

  has(about: string): boolean {
    return !!this.#found?.has(about);
  }

  /** Returns whether that may be news. */
  set(about: string, problem: Problem | undefined): boolean {
    if (!problem) return !!this.#found?.delete(about);
    (this.#found ??= new Map()).set(about, problem);
    return true;
  }

  /** Takes in rows of the actor's own. Returns whether its problems may have changed. */
  follow(rows: Rows): boolean {
    let changed = false;
    for (const [key, text] of rows) {
      if (isWork(key)) changed = this.set(key, problemOfWork(key, text)) || changed;
      else if (key === META) {
        this.exists = text !== null;
        if (!this.exists) changed = this.#drop(START) + this.#drop(STEP) > 0 || changed;
      } else if (this.#isWorkflow && key === ERROR) {
        const error = parsed<Fault>(text);
        this.#runError = error.errcode ? faultOf(error) : undefined;
        changed ||= this.has(STATUS!);
      } else if (this.#isWorkflow && key === STATUS) {
        const failed = text === '"failed"';
        changed = this.set(key, failed ? { kind: "workflowFailed" } : undefined) || changed;
        if (!/^"(running|waiting)"$/.test(text ?? "")) changed = this.#drop(STEP) > 0 || changed;
      }
    }
    return changed;
  }

  /** The same, for rows of a workflow's history. */
  followSteps(rows: Rows): boolean {
    let changed = false;
    for (const [key, text] of rows) changed = this.set(STEP + key, problemOfStep(text)) || changed;
    return changed;
  }

  /** The mark that the index should have. */
  textFor(actor: string): string | undefined {
    if (!this.#found?.size) return;
    const kept = [...this.#found].filter(([about]) => about === START || about.startsWith(STEP));
    const since = readMark(this.mark)?.since ?? Date.now();
    return markText({ actor, since, problems: this.groups, kept: kept.slice(-MAX_KEPT) });
  }

  #drop(start: string): number {
    const all = [...this.#found?.keys() ?? []].filter((about) => about.startsWith(start));
    for (const about of all) this.#found!.delete(about);
    return all.length;
  }
}
