// A transaction is a list of writes, which lie in a savepoint while nobody else needs the database.
// When somebody does, or a batch is committed, the savepoint is undone, and the writes are made again
// before the transaction's next step. That gives the same rows unless
//
// - somebody else has written a table that it uses. It is then overtaken, and its handler runs again.
// - a write draws on chance or the clock. That does no harm until the handler could have seen the
//   outcome, so before it is given any rows after such a write, the transaction becomes exclusive.
//
// An exclusive transaction is never undone for others. Their statements wait until it has ended.
import { Queue } from "../../core/base/queue.ts";
import { startTimer } from "../../core/base/timer.ts";
import { Reads } from "../../core/data/reads.ts";
import type { Database, OpenTransaction } from "./database.ts";
import { type Engine, isStatementError, type Soon } from "./engine.ts";
import type { Job } from "./line.ts";
import type { Statement } from "./text/statement.ts";
import type { Write } from "./unsealed.ts";
import type { Query, Result } from "./values.ts";

/** Cloudflare resets an object whose transaction has been open for 30 seconds. */
const MAX_EXCLUSIVE_MS = 25_000;

type Step<Value = unknown> = (engine: Engine) => Soon<Value>;

export class Transaction implements OpenTransaction {
  /** How many writes it has made, apart from those that a nested transaction has taken back. */
  writes = 0;
  ended = false;
  /** Set if it has been ended from outside. */
  aborted: Error | undefined;
  readonly #database: Database;
  readonly #reads: Reads;
  readonly #marks = new Set<string>();
  /** The writes that have succeeded, and the savepoints around them. */
  readonly #log: Step[] = [];
  /** Set once it is exclusive: its own jobs, for which the line leaves all others. */
  #jobs: Queue<Job> | undefined;
  #giveBack: (() => void) | undefined;
  #running = 0;
  #volatile = false;
  #altered = false;
  /** A write has failed when it was made again. */
  #diverged = false;

  /** Set once it is applied. */
  #kept: Write | undefined;

  constructor(database: Database) {
    this.#database = database;
    this.#reads = new Reads(database.watch);
  }

  get exclusive(): boolean {
    return !!this.#jobs;
  }

  get hasBegun(): boolean {
    return this.#log.length > 0 || this.exclusive;
  }

  get overtaken(): boolean {
    if (!this.writes) return false;
    if (this.#reads.touched || this.#diverged) return true;
    // Its writes would have to wait for that one, and the state that it has set would not.
    return !this.exclusive && this.#isAnyExclusive();
  }

  get failure(): Error | undefined {
    if (this.aborted || !this.writes || !this.#running) return this.aborted;
    return new Error(
      `A transaction has ended before its queries of data.${this.#database.name}, so nothing of it has taken effect. Await each query.`,
    );
  }

  query(statement: Statement, query: Query): Promise<Result> {
    const effect = this.#database.effectOf(statement, this.#altered);
    for (const mark of effect.writes) this.#marks.add(mark);
    this.#altered ||= statement.alters;
    this.#volatile ||= effect.volatile;
    if (statement.writes) this.writes++;
    if (this.#volatile && statement.givesRows) this.exclude();
    if (!this.exclusive) this.#reads.add(effect.reads);
    return this.#step((engine) => engine.run(query), statement.writes);
  }

  /** Runs `work` in a savepoint, which is undone if it throws. */
  async nest<Value>(work: () => Soon<Value>): Promise<Value> {
    const { writes } = this;
    await this.#step((engine) => engine.save(), true);
    try {
      const value = await work();
      await this.#step((engine) => engine.keep(), true);
      return value;
    } catch (error) {
      if (!this.ended) await this.#step((engine) => engine.undo(), true);
      this.writes = writes;
      throw error;
    }
  }

  /** Makes it exclusive. Whatever others do from now on comes after all of it. */
  exclude(): void {
    if (this.#jobs || this.ended) return;
    const { engine, host, line, transactions } = this.#database;
    // One that is ahead may yet write what this one has read.
    if (!this.#isAnyExclusive()) this.#reads.close();
    const jobs = this.#jobs = new Queue();
    transactions.add(this);
    line.add(async () => {
      this.#reads.close();
      // Earlier asks would otherwise wait for this one, which may be waiting for them.
      const release = await line.aside(async () => {
        if (engine.shared) await host.committed();
        return await engine.reserve();
      });
      const stopTimer = startTimer(MAX_EXCLUSIVE_MS, () => this.abort(this.#tooLong()));
      this.#giveBack = () => (stopTimer(), release(), line.serving = line.jobs);
      line.serving = jobs;
    });
  }

  /** Unless `apply` follows in the same step, its writes are undone. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    this.#reads.close();
    if (!this.#database.transactions.has(this)) return;
    if (!this.writes && !this.#log.length && !this.exclusive) {
      return void this.#database.transactions.delete(this);
    }
    const { line, transactions } = this.#database;
    this.#database.enqueue(() => this.#finish(), this.#jobs).catch(() => {});
    line.add(() => {
      transactions.delete(this);
      this.#giveBack?.();
      return Promise.resolve();
    }, this.#jobs);
  }

  apply(): void {
    if (!this.writes) return;
    const database = this.#database;
    this.#kept = database.unsealed.add();
    if (this.#altered) database.altering++;
    database.watch.wrote([...this.#marks]);
  }

  abort(reason: Error): void {
    if (this.ended) return;
    this.aborted = reason;
    this.end();
  }

  async #step<Value>(step: Step<Value>, writes: boolean): Promise<Value> {
    if (this.ended) throw this.aborted ?? new Error("This transaction has ended.");
    const database = this.#database;
    database.transactions.add(this);
    this.#running++;
    try {
      return await database.enqueue(async () => {
        if (database.line.overdue) await database.commitSoFar();
        if (writes || this.#log.length) await this.#restore();
        else if (database.engine.depth) await database.setAside();
        const value = await step(database.engine);
        if (writes) this.#log.push(step);
        return value;
      }, this.#jobs);
    } finally {
      this.#running--;
    }
  }

  /** Has its writes so far, and nobody else's, lie in the engine's savepoints. */
  async #restore(): Promise<void> {
    const database = this.#database;
    const { engine } = database;
    if (database.applied === this && engine.depth) return;
    if (engine.depth) await database.setAside();
    await engine.save();
    database.applied = this;
    for (const step of this.#log) {
      try {
        await step(engine);
      } catch (error) {
        if (!isStatementError(error)) throw error;
        // By now its state is set, so only the failure of the whole commit can take that back.
        if (this.#kept) throw new Error(error.message, { cause: error });
        this.#diverged = true;
      }
    }
  }

  async #finish(): Promise<void> {
    const database = this.#database;
    if (this.#kept?.start()) {
      await this.#restore();
      while (database.engine.depth) await database.engine.keep();
    } else if (database.applied === this) await database.setAside();
    if (database.applied === this) database.applied = undefined;
    if (this.#kept && this.#altered) await database.readSchema();
  }

  #isAnyExclusive(): boolean {
    for (const { exclusive } of this.#database.transactions) if (exclusive) return true;
    return false;
  }

  #tooLong(): Error {
    return new Error(
      `A transaction has had data.${this.#database.name} to itself for ${MAX_EXCLUSIVE_MS} ms, and is taken back. It must not wait for another ask of this actor or, on Cloudflare, for another actor. In Drizzle's transaction, query through tx alone.`,
    );
  }
}
