import { Queue } from "../../core/base/queue.ts";
import type { DataHost } from "../../core/data/source.ts";
import type { Engine, Soon } from "./engine.ts";

/** For how many microtasks a handler may go on, after a statement, and still be in the same commit. */
const LINGER_TICKS = 32;

/** How long statements may follow each other before what is done so far gets a commit. */
const MAX_GATHER_MS = 1_000;

/** It never rejects. */
export type Job = () => Promise<void>;

export interface LineOwner {
  /** The engine has failed to wake or to rest. */
  fail(error: unknown): void;
  /** Nothing is left to do, and the next batch is about to be let through. */
  idle(): void;
}

/**
 * Gives an engine to one job at a time, in order. No batch is sealed from the step in which a job is
 * added until all are done, so a commit holds just the statements that were made before its seal.
 */
export class Line {
  readonly jobs: Queue<Job> = new Queue();
  /** The jobs that are being served: all, or those of one transaction. */
  serving: Queue<Job> = this.jobs;
  readonly #host: DataHost;
  readonly #engine: Engine;
  readonly #owner: LineOwner;
  #pause: ReturnType<DataHost["pause"]> | undefined;
  #pausedAt = 0;
  #running = false;

  constructor(host: DataHost, engine: Engine, owner: LineOwner) {
    this.#host = host;
    this.#engine = engine;
    this.#owner = owner;
  }

  get idle(): boolean {
    return !this.#running && this.serving === this.jobs;
  }

  get overdue(): boolean {
    return Date.now() - this.#pausedAt > MAX_GATHER_MS;
  }

  add(job: Job, jobs: Queue<Job> = this.jobs): void {
    jobs.add(job);
    if (!this.#running && this.serving.size) this.#run();
  }

  /** For a job: waits for something else while batches are committed. */
  async aside<Value>(wait: () => Promise<Value>): Promise<Value> {
    await this.#guard(() => this.#engine.rest());
    this.#resume();
    const value = await wait();
    await this.#wake();
    return value;
  }

  async #run(): Promise<void> {
    this.#running = true;
    do {
      await this.#wake();
      for (let tick = 0; tick < LINGER_TICKS; tick++) {
        const job = this.serving.shift();
        if (job) tick = 0;
        await job?.();
      }
      if (this.serving === this.jobs) await this.#guard(() => this.#engine.rest());
    } while (this.serving.size);
    this.#running = false;
    if (this.serving === this.jobs) this.#owner.idle();
    else if (this.#engine.shared) return;
    this.#resume();
  }

  async #wake(): Promise<void> {
    if (!this.#pause) {
      const { inFlight } = this.#pause = this.#host.pause();
      if (this.#engine.shared) await inFlight;
      this.#pausedAt = Date.now();
    }
    await this.#guard(() => this.#engine.wake());
  }

  #resume(): void {
    this.#pause!.release();
    this.#pause = undefined;
  }

  async #guard(step: () => Soon): Promise<void> {
    try {
      await step();
    } catch (error) {
      this.#owner.fail(error);
    }
  }
}
