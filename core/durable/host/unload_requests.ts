import { startTimer } from "../../base/timer.ts";

/** Well within the time for which a cluster's relay waits. */
const MAX_PATIENCE_MS = 10_000;

/** It never rejects. */
export type UnloadedWork = () => Promise<void>;

/** The work that waits for one actor to leave memory. */
export class UnloadRequests {
  readonly waiting: UnloadedWork[] = [];
  /** Set once the actor's handlers have had their time. */
  overdue = false;
  readonly stopTimer: () => void;

  constructor(patienceMs: number, onOverdue: () => void) {
    this.stopTimer = startTimer(Math.min(patienceMs, MAX_PATIENCE_MS), () => {
      this.overdue = true;
      onOverdue();
    });
  }
}
