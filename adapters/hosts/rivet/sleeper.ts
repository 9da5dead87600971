import { backoffDelays } from "../../../core/base/backoff.ts";
import { startTimer } from "../../../core/base/timer.ts";
import { RETRY_MS } from "../../../core/durable/host/alarm.ts";

/** For Rivet's `sleepTimeout`, which takes no `Infinity`: 24 days without a request. */
export const NEVER_MS = 2 ** 31 - 1;

/** Long enough for a timer that a host has set, with its actor asleep, to fire. */
const IDLE_MS = 2 * RETRY_MS;

const delayAfter = backoffDelays({
  backoff: "exponential",
  initialDelayMs: 250,
  maxDelayMs: 5_000,
});

type State = "in use" | "idle" | "broken" | "stopped";

/**
 * Decides when a Rivet actor stops, in place of Rivet's own timer. The engine sends the order to
 * stop through the node on which it last saw the runner. If that node has died, the order never
 * arrives, and the actor is out of reach until its process ends. So an actor asks to stop only in
 * a request that it has sent itself, whose arrival shows that the engine knows the way.
 */
export class Sleeper {
  readonly #callSelf: () => Promise<unknown>;
  #holds = 0;
  #state: State = "in use";
  /** Counts the waits, so that a call that ends late starts no second round of calls. */
  #round = 0;
  #stopTimer: (() => void) | undefined;

  constructor(callSelf: () => Promise<unknown>) {
    this.#callSelf = callSelf;
    this.#enter("in use");
  }

  /** Whether a call that arrives now should stop the actor. */
  get wantsToStop(): boolean {
    return this.#state === "idle" || this.#state === "broken";
  }

  /** Calls `then` if `check` passes, and nothing has held the actor since before it began. */
  async ifIdleThrough(check: () => Promise<boolean>, then: () => void): Promise<void> {
    const round = this.#round;
    if (this.#state === "idle" && await check() && round === this.#round) then();
  }

  /** Keeps it running until `work` has ended, and for a while after. */
  hold(work: Promise<unknown>): void {
    const change = (by: number) => {
      this.#holds += by;
      if (this.#state === "in use" || this.#state === "idle") this.#enter("in use");
    };
    change(1);
    work.then(() => change(-1), () => change(-1));
  }

  /** Stops it whatever holds it. The next request starts it anew. */
  restart(): void {
    if (this.#state !== "broken" && this.#state !== "stopped") this.#enter("broken");
  }

  stopped(): void {
    this.#enter("stopped");
  }

  #enter(state: State): void {
    this.#state = state;
    this.#round++;
    this.#stopTimer?.();
    if (this.wantsToStop) this.#call(this.#round, 1);
    else if (state === "in use" && !this.#holds) {
      this.#stopTimer = startTimer(IDLE_MS, () => this.#enter("idle"), true);
    }
  }

  /** A failure is not reported: it means an outage, which asks and the wake index report. */
  #call(round: number, attempt: number): void {
    this.#callSelf().catch(() => {
      if (round !== this.#round) return;
      this.#stopTimer = startTimer(delayAfter(attempt), () => this.#call(round, attempt + 1), true);
    });
  }
}
