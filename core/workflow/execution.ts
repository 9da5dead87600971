import { type ActorError, messageOf } from "../base/result.ts";
import { sleep } from "../base/timer.ts";
import { Heap } from "../durable/parts/jobs/heap.ts";
import type { RetryPolicy } from "../durable/parts/jobs/retry.ts";
import type { EncodeHooks } from "../values/encode.ts";
import { stopped } from "./errors.ts";
import { type Entry, type History, MAX_ENTRIES, nameOf } from "./history.ts";
import type { Progress } from "./progress.ts";
import type { Rounds } from "./rounds.ts";
import type { Scope } from "./scope.ts";
import type { RunTracing } from "./tracing.ts";
import { type Operation, Task, type TaskOwner } from "./task.ts";

/**
 * Nothing tells when the microtask queue is empty but a timer, which a test's fake clock holds back.
 * So a run counts as having done all that follows from a result once it has left `w` alone this long.
 */
const SETTLE_ROUNDS = 100;

/** Commits to memory never give the event loop a turn, so a run that goes on for this long does. */
const [SLICE_TURNS, SLICE_MS] = [500, 20];

/** The actor, as an execution sees it. */
export interface ExecutionHost {
  readonly policy: RetryPolicy;
  readonly losses: EncodeHooks;
  readonly rounds: Rounds;
  readonly tracing: RunTracing | undefined;
  /** Whether it has begun to close, so that nothing more should start. */
  readonly closing: boolean;
  flush(): Promise<void>;
  report(error: unknown): void;
  /** There is nothing to do until a step or a commit ends if `busy`, and otherwise until `due`. */
  rest(busy: boolean, due: number | undefined): void;
  /** The run cannot go on with this code. */
  stop(error: ActorError): void;
}

/** What decides which tasks start, and what happens when there is nothing else to do. */
export interface Course {
  mayStart(task: Task): boolean;
  /** Returns whether it has done something. */
  next(): boolean;
}

const never = <T>() => new Promise<T>(() => {});

/**
 * One pass through a workflow's `run`, which begins as a replay. The run is given finished entries
 * one at a time, in the order in which they finished, and only once they are committed. It settles
 * between any two, and before anything starts. So it takes the same way each time.
 */
export class Execution implements TaskOwner {
  readonly host: ExecutionHost;
  readonly history: History;
  readonly progress: Progress;
  course!: Course;
  /** Cleared once nothing more may be stored for it. */
  live = true;
  /** By state. A finished one is in none. */
  readonly tasks: Record<"new" | "parked" | "working", Set<Task>> = {
    new: new Set(),
    parked: new Set(),
    working: new Set(),
  };
  /** All that the run has asked for, by id, less the finished rounds of loops. */
  readonly requested: Map<string, Task> = new Map();
  /** Set from the first undo on. The run then gets nothing more, so each use of a `w` is that undo's. */
  undoScope: Scope | undefined;
  /** The round or branch whose function is on the call stack. */
  entering: Scope | undefined;
  /** Set if a replay for the sake of undos has met code that does not fit. */
  blocked = false;
  /** The entries that the run has been given since it last asked for anything. */
  lastGiven: string[] = [];
  readonly #ready = new Heap<[rank: number, task: Task]>(([one], [other]) => one - other);
  /** The entries that had begun before this execution did. */
  readonly #stored: Set<string>;
  /** Those of them that the run has not come to. */
  readonly #unreached: Set<string>;
  #uncommitted = 0;
  /** Set while a step may be what ended the last host. */
  #suspicious: boolean;
  /** The round from which the run counts as settled. */
  #settledAt = 0;
  #pumping = false;
  #slice = { turns: 0, end: 0 };

  constructor(host: ExecutionHost, history: History, progress: Progress, afterKill: boolean) {
    this.host = host;
    this.history = history;
    this.progress = progress;
    this.#stored = new Set(history.entries.keys());
    this.#unreached = new Set(this.#stored);
    this.#suspicious = afterKill;
  }

  /** The id for a name, or `undefined` if the caller is to get no further. */
  claim(scope: Scope, name: string, kind: Entry["kind"]): string | undefined {
    const [id, free] = scope.claim(name);
    if (scope.closed || !this.live) return;
    const { entries } = this.history;
    const stored = entries.get(id)?.kind ?? kind;
    const why = this.entering && this.entering !== scope
      ? `${nameOf(id)} is in a round or a branch, and has to use the w which that is given.`
      : !free
      ? `The name ${nameOf(id)} is used twice. Each step needs its own.`
      : stored !== kind
      ? `${nameOf(id)} is stored as a ${stored}, and the code asks for a ${kind}.`
      : entries.size + this.tasks.new.size >= MAX_ENTRIES && !entries.has(id) &&
        `The run has ${MAX_ENTRIES} steps, which is the limit. The finished rounds of a w.loop do not count.`;
    if (why) return void this.misfit(why);
    this.#unreached.delete(id);
    this.lastGiven = [];
    this.stir();
    return id;
  }

  /** The code does not fit the history. A run that is being undone goes on with what it has. */
  misfit(why: string): void {
    if (!this.history.run!.ending || this.undoScope) return this.stop(stopped(why));
    this.blocked = true;
    this.pump();
  }

  /** Resolves to the finished entry. With `again`, one that is stored does not count. */
  request(
    scope: Scope,
    id: string | undefined,
    kind: Entry["kind"],
    operation: Operation,
    again?: boolean,
  ): Promise<Entry> {
    if (id === undefined) return never();
    return new Promise((resolve) => {
      const task = new Task(this, { id, kind, scope, operation, resolve });
      const rank = again ? undefined : task.entry?.rank;
      this.requested.set(id, task);
      if (rank === undefined) this.tasks.new.add(task);
      else (task.state = "finished", this.#ready.add([rank, task]));
      this.stir();
    });
  }

  /** Stores an entry that the run does not wait for. */
  note(id: string, kind: Entry["kind"], fields: Partial<Entry>): Entry {
    const { history } = this;
    const before = history.entries.get(id) ?? { kind, order: history.next(), since: Date.now() };
    const { status } = fields;
    // Not spreads, which take several times as long with entries of so many shapes.
    const entry: { -readonly [Key in keyof Entry]?: Entry[Key] } = Object.assign({}, before);
    if ("cuts" in entry) delete entry.cuts;
    if ("due" in entry && status !== "waiting") delete entry.due;
    if (status !== "running" && status !== "waiting") entry.endedAt = Date.now();
    return history.put(id, Object.assign(entry, fields) as Entry);
  }

  entryOf({ id }: Task): Entry | undefined {
    return this.history.entries.get(id);
  }

  record(task: Task, fields: Partial<Entry>, finished?: boolean): void {
    // It belongs to a round that has left the history.
    if (this.requested.get(task.id) !== task) return;
    if (!finished) return void this.note(task.id, task.kind, fields);
    const rank = this.history.next();
    this.note(task.id, task.kind, { ...fields, rank });
    this.#uncommitted++;
    // If it fails, the instance ends, and the next one goes on from what is stored.
    this.host.flush().then(() => {
      this.#uncommitted--;
      this.#suspicious = false;
      this.#ready.add([rank, task]);
      this.pump();
    }, () => {});
  }

  moved(task: Task, state: Task["state"]): void {
    if (task.state !== "finished") this.tasks[task.state].delete(task);
    if (state !== "finished") this.tasks[state].add(task);
    task.state = state;
    this.pump();
  }

  /** Ends a task that the run no longer wants. A step that is at work is recorded if it still succeeds. */
  abort(task: Task): void {
    if (task.aborted || task.state === "finished") return;
    task.aborted = true;
    task.operation.abort?.(task);
    if (task.state !== "working") task.giveUp();
  }

  /** Aborts what is under way in scopes that have been closed. */
  abortClosed(): void {
    for (const tasks of Object.values(this.tasks)) {
      for (const task of tasks) {
        if (!task.scope.closed || task.aborted) continue;
        this.abort(task);
        // The run may end before it does.
        if (task.state === "working") this.record(task, { status: "aborted" });
      }
    }
  }

  /** Takes a finished round out of the history. */
  forget(round: Scope): void {
    for (const id of this.history.entries.keys()) if (round.holds(id)) this.history.delete(id);
    for (const id of this.requested.keys()) if (round.holds(id)) this.requested.delete(id);
  }

  /**
   * A step's start is as a rule committed with its end. It comes first if the step may have to be
   * undone after a kill, or may be what causes the kills, and has to be counted.
   */
  beforeStep({ id, operation }: Task): Promise<void> | undefined {
    // It may set progress itself.
    if (this.#stored.has(id) || !this.#unreached.size) this.progress.catchUp();
    return operation.undo || this.#suspicious ? this.host.flush() : undefined;
  }

  /** A fault in the bookkeeping, such as a full outbox, stops the run and does not fail it. */
  guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.stop(stopped(messageOf(error)));
    }
  }

  stop(error: ActorError): void {
    if (!this.live) return;
    this.end();
    this.host.stop(error);
  }

  /** Steps that are at work stay so in the history, and run again in the next execution. */
  end(): void {
    this.live = false;
    for (const task of this.tasks.working) task.operation.abort?.(task);
  }

  /** The run has done something, and may be about to do more. */
  stir(): void {
    this.#settledAt = this.host.rounds.now + SETTLE_ROUNDS;
    this.pump();
  }

  /** Whether a task that waits can go on now. */
  get hasDue(): boolean {
    return (this.#firstDue()?.[1] ?? Infinity) <= Date.now();
  }

  async pump(): Promise<void> {
    if (this.#pumping) return;
    this.#pumping = true;
    const { rounds } = this.host;
    for (let moved = true; moved && this.live;) {
      await undefined;
      while (rounds.now < this.#settledAt) await rounds.reach(this.#settledAt);
      if (this.#isSliceOver()) await sleep(0);
      else if (this.live) this.guard(() => moved = this.#advance());
    }
    this.#pumping = false;
    if (!this.live) return;
    const { working, parked } = this.tasks;
    const busy = working.size > 0 || this.#uncommitted > 0 || !parked.size || this.host.closing;
    this.guard(() => {
      if (!busy) this.progress.catchUp();
      this.progress.publish();
      const [, due] = this.#firstDue() ?? [];
      // What is due already waits only for a commit, after which this runs again.
      const held = (this.#uncommitted || this.host.closing) && due! <= Date.now();
      this.host.rest(busy, held ? undefined : due);
    });
  }

  #isSliceOver(): boolean {
    const slice = this.#slice;
    if (!slice.turns++) slice.end = Date.now() + SLICE_MS;
    if (slice.turns < SLICE_TURNS) return false;
    slice.turns = 0;
    return Date.now() > slice.end && this.#uncommitted + this.tasks.working.size > 0;
  }

  #advance(): boolean {
    this.progress.publish();
    if (this.#giveNext()) return true;
    if (this.host.closing) return false;
    const { course } = this;
    const starting = [...this.tasks.new].filter((task) => course.mayStart(task));
    for (const task of starting) if (this.live) task.operation.start(task);
    if (starting.length) return true;
    // What the run makes of a result may end a wait, which then must not have taken a signal.
    if (this.#uncommitted) return false;
    const [task, time = Infinity] = this.#firstDue() ?? [];
    if (time > Date.now()) return course.next();
    task!.operation.proceed!(task!);
    return true;
  }

  #giveNext(): boolean {
    for (let first; (first = this.#ready.first);) {
      const [rank, task] = first;
      this.#ready.removeFirst();
      if (task.scope.closed || (this.undoScope && !task.scope.ofUndo)) continue;
      this.progress.pass(rank, this.#stored.has(task.id), !this.#unreached.size);
      this.lastGiven.push(task.id);
      task.resolve(task.entry!);
      return (this.stir(), true);
    }
    return false;
  }

  #firstDue(): [task: Task, time: number] | undefined {
    let first: [task: Task, time: number, order: number] | undefined;
    for (const task of this.tasks.parked) {
      const [time, order] = task.operation.due!(task) ?? [Infinity, 0];
      if (time === Infinity) continue;
      if (!first || (time - first[1] || order - first[2]) < 0) first = [task, time, order];
    }
    return first && [first[0], first[1]];
  }
}
