import type { Queue } from "../../core/base/queue.ts";
import type { Watch } from "../../core/data/reads.ts";
import type { DataHost, DataPart, SealedWrites } from "../../core/data/source.ts";
import { type Engine, isStatementError, type Soon, statementError } from "./engine.ts";
import { type Job, Line } from "./line.ts";
import { migrate, type Migration } from "./migrations.ts";
import { type Effect, Schema } from "./schema.ts";
import type { Statement } from "./text/statement.ts";
import { Unsealed } from "./unsealed.ts";
import type { Query, Result } from "./values.ts";

/** A transaction, as its database sees it. */
export interface OpenTransaction {
  /** Whether a batch that is sealed now could hold the state that it sets, and lack its writes. */
  readonly hasBegun: boolean;
  readonly exclusive: boolean;
  abort(reason: Error): void;
}

/** By store, the last instance that has had a shared database. It may still be closing. */
const occupants = /* @__PURE__ */ new WeakMap<object, Database>();

/** One instance's database: its statements in order, and its part in each commit. */
export class Database implements DataPart {
  readonly busy = false;
  readonly name: string;
  readonly host: DataHost;
  readonly watch: Watch;
  readonly engine: Engine;
  readonly line: Line;
  readonly unsealed: Unsealed;
  /** From their first statement until the engine has seen their end. */
  readonly transactions: Set<OpenTransaction> = new Set();
  /** Whose writes are in the engine's savepoints, if it still has any. */
  applied: OpenTransaction | undefined;
  /** How many changes of the schema are in the line. */
  altering = 0;
  readonly #migrations: readonly Migration[];
  #schema!: Schema;
  #migrated = false;
  #committing = 0;
  #onClosed: (() => void) | undefined;
  #fault: { readonly cause: unknown } | undefined;
  #life: "open" | "closing" | "closed" = "open";

  constructor(
    name: string,
    watch: Watch,
    host: DataHost,
    engine: Engine,
    migrations: readonly Migration[],
  ) {
    this.name = name;
    this.watch = watch;
    this.host = host;
    this.engine = engine;
    this.#migrations = migrations;
    const idle = () => this.#closeIfDone();
    this.line = new Line(host, engine, { fail: (error) => this.fail(error), idle });
    this.unsealed = new Unsealed(host, idle);
  }

  async load(): Promise<void> {
    try {
      if (this.engine.shared) await this.#moveIn();
      await this.engine.load();
      await new Promise((resolve, reject) =>
        this.line.add(() => this.#migrate().then(resolve, reject))
      );
    } catch (error) {
      this.#fault ??= { cause: error };
      this.close(error as Error);
      throw error;
    }
  }

  begin(): void {
    if (this.#migrated || this.host.stored === undefined) this.unsealed.add().start();
  }

  /** `altered` if it follows a change of the schema that only its own transaction has. */
  effectOf(statement: Statement, altered?: boolean): Effect {
    const schema = this.#schema;
    return altered || this.altering ? schema.anyEffect(statement) : schema.effectOf(statement);
  }

  /** Runs a statement that is in no transaction. */
  query(statement: Statement, query: Query): Promise<Result> {
    const { writes } = this.effectOf(statement);
    const write = statement.writes ? this.unsealed.add() : undefined;
    if (write) this.watch.wrote(writes);
    if (statement.alters) this.altering++;
    return this.enqueue(async () => {
      try {
        if (this.line.overdue) await this.commitSoFar();
        if (this.engine.depth) await this.setAside();
        if (write) {
          if (!write.start()) throw statementError("The actor stopped before this write ran.");
          await this.engine.write();
        }
        return await this.engine.run(query);
      } finally {
        if (statement.alters) await this.readSchema();
      }
    });
  }

  /** Has `work` done in its turn. An error that is not a statement's own ends the instance. */
  enqueue<Value>(work: () => Soon<Value>, jobs?: Queue<Job>): Promise<Value> {
    return new Promise((resolve, reject) =>
      this.line.add(async () => {
        try {
          if (this.#fault) throw this.#fault.cause;
          resolve(await work());
        } catch (error) {
          if (!isStatementError(error)) this.fail(error);
          reject(error);
        }
      }, jobs)
    );
  }

  /** For a job: undoes the writes of a transaction that is still open. It will make them again. */
  async setAside(): Promise<void> {
    while (this.engine.depth) await this.engine.undo();
  }

  /** For a job: lets the replies go that wait for a line that never runs empty. */
  async commitSoFar(): Promise<void> {
    for (const { hasBegun } of this.transactions) if (hasBegun) return;
    await this.line.aside(() => this.host.committed());
  }

  /** For a job, after each change that is counted in `altering`. */
  async readSchema(): Promise<void> {
    this.#schema = await Schema.read(this.name, this.engine);
    this.altering--;
  }

  /** The engine may have lost writes. The next commit fails, so the actor is loaded again. */
  fail(cause: unknown): void {
    if (this.#fault) return;
    this.#fault = { cause };
    if (this.#life === "open" && this.#schema) this.unsealed.add();
  }

  seal(): SealedWrites | undefined {
    const { unsealed } = this;
    const [waiting, ran] = [unsealed.size, unsealed.take()];
    if (!ran && !(waiting && this.#fault)) return void this.#closeIfDone();
    let part: ReturnType<Engine["seal"]> | undefined;
    try {
      if (unsealed.spoiled) {
        throw new Error("A crash has undone SQL writes that this commit shares.");
      }
      if (!this.#fault) part = this.engine.seal();
    } catch (cause) {
      this.#fault ??= { cause };
    }
    this.#committing++;
    const done = () => (this.#committing--, this.#closeIfDone());
    return {
      prepare: (_, changes) => {
        if (!part) return Promise.reject(this.#fault!.cause);
        for (const [key, text] of part.rows) changes.set(key, text);
        return Promise.resolve(part.record);
      },
      committed: () => (this.#migrated = false, done()),
      failed: () => {
        this.#fault ??= { cause: new Error(`A commit of data.${this.name} has failed.`) };
        done();
      },
    };
  }

  /** The statements that are in the line still run, since the last commit is yet to come. */
  close(reason: Error): void {
    if (this.#life === "open") this.#life = "closing";
    for (const transaction of this.transactions) transaction.abort(reason);
    this.#closeIfDone();
  }

  async #moveIn(): Promise<void> {
    const last = occupants.get(this.host.store);
    occupants.set(this.host.store, this);
    if (!last || last.#life === "closed") return;
    const cause = new Error(`Another instance has taken over data.${this.name}.`);
    last.#fault ??= { cause };
    await new Promise<void>((resolve) => {
      last.#onClosed = resolve;
      last.close(cause);
    });
  }

  async #migrate(): Promise<void> {
    const { engine, name, host } = this;
    if (this.#fault) throw this.#fault.cause;
    this.#migrated = await migrate(engine, this.#migrations, name, host.report);
    this.#schema = await Schema.read(name, engine);
  }

  #closeIfDone(): void {
    if (this.#life !== "closing" || !this.line.idle || this.#committing) return;
    if (this.unsealed.size && this.host.commits && !this.#fault) return;
    this.#life = "closed";
    try {
      this.engine.close(
        this.host.commits && !this.#fault && !this.unsealed.spoiled && !this.#migrated,
      );
    } catch (error) {
      this.host.report(error);
    }
    this.#onClosed?.();
  }
}
