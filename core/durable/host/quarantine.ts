import { startTimer } from "../../base/timer.ts";

/** How long one job has the quarantine to itself, so that a slow one holds up no others. */
const ALONE_MS = 1_000;

/**
 * Runs one at a time the jobs that were under way at the end of two hosts in a row. If one of them
 * is what ends the process, only that one is counted again.
 */
export class Quarantine {
  #free: Promise<unknown> = Promise.resolve();

  /** `job` never rejects. */
  run(job: () => Promise<unknown>): Promise<unknown> {
    const started = this.#free.then(() => [job()] as const);
    this.#free = started.then(([running]) =>
      new Promise<void>((resolve) => {
        running.then(startTimer(ALONE_MS, resolve, true)).then(resolve);
      })
    );
    return started.then(([running]) => running);
  }
}
