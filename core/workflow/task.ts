import type { Entry } from "./history.ts";
import type { Scope } from "./scope.ts";

/** What one kind of entry does. */
export interface Operation {
  /** Begins it, or goes on with its stored entry. It ends with one of `Task`'s `wait`, `work` and `finish`. */
  start(task: Task): void;
  /** For one that waits: when it can go on, and a number that orders those that can at the same time. */
  due?(task: Task): readonly [time: number, order: number] | undefined;
  /** That time has come. */
  proceed?(task: Task): void;
  /** It is no longer wanted. */
  abort?(task: Task): void;
  /**
   * Set if it can be taken back. Gives the operation that does that to the entry, unless the entry
   * has not finished and is not to be settled.
   */
  readonly undo?:
    | ((id: string, entry: Entry, settles: boolean) => Operation | undefined)
    | undefined;
}

/** What a task needs of its execution. */
export interface TaskOwner {
  entryOf(task: Task): Entry | undefined;
  /** Stores fields of its entry. With `finished`, the run gets the entry once that is committed. */
  record(task: Task, fields: Partial<Entry>, finished?: boolean): void;
  moved(task: Task, state: Task["state"]): void;
}

/** One call on `w`, from then until the run has its outcome. */
export class Task {
  readonly id: string;
  readonly kind: Entry["kind"];
  readonly scope: Scope;
  readonly operation: Operation;
  readonly resolve: (entry: Entry) => void;
  state: "new" | "parked" | "working" | "finished" = "new";
  /** Set once the run no longer wants it. A step may still be at work. */
  aborted = false;
  readonly #owner: TaskOwner;

  constructor(
    owner: TaskOwner,
    { id, kind, scope, operation, resolve }: Pick<
      Task,
      "id" | "kind" | "scope" | "operation" | "resolve"
    >,
  ) {
    this.#owner = owner;
    this.id = id;
    this.kind = kind;
    this.scope = scope;
    this.operation = operation;
    this.resolve = resolve;
  }

  get entry(): Entry | undefined {
    return this.#owner.entryOf(this);
  }

  /** Without `fields`, nothing is stored. */
  wait(fields?: Partial<Entry>): void {
    if (fields) this.#owner.record(this, { ...fields, status: "waiting" });
    this.#owner.moved(this, "parked");
  }

  work(fields: Partial<Entry>): void {
    this.#owner.record(this, { ...fields, status: "running" });
    this.#owner.moved(this, "working");
  }

  finish(fields: Partial<Entry>): void {
    this.#owner.moved(this, "finished");
    this.#owner.record(this, { status: "done", ...fields }, true);
  }

  /** Ends it with no outcome. */
  giveUp(fields?: Partial<Entry>): void {
    this.#owner.moved(this, "finished");
    if (this.entry) this.#owner.record(this, { ...fields, status: "aborted" });
  }
}
