// A `receive` that loses a `Promise.race` goes on, and takes a signal that nobody then reads. It cannot
// be aborted, since the run may yet await it. So it is reported, once a later one wants that signal.
import { nameOf } from "./history.ts";
import type { Scope } from "./scope.ts";

type Handler<Value, Result> = ((value: Value) => Result | PromiseLike<Result>) | null | undefined;

/** The first outcome to call each handler. A race gives all its contenders the same two. */
const winners = /* @__PURE__ */ new WeakMap<object, Outcome>();

/** What a call on `w` returns: a promise whose part in a native race can be seen. */
export class Outcome extends Promise<unknown> {
  /** Those of a race, if that was its latest use. Not `#`, since an async hook sees it half made. */
  declare private handlers: object[] | undefined;

  static of(promise: Promise<unknown>): Outcome {
    return new Outcome((resolve, reject) => promise.then(resolve, reject));
  }

  /** Each use reads this, `await` included. With any other value, a race would not call `then` itself. */
  override get ["constructor"](): PromiseConstructor {
    this.handlers = undefined;
    return Promise;
  }

  override then<A = unknown, B = never>(
    onValue?: Handler<unknown, A>,
    onError?: Handler<unknown, B>,
  ): Promise<A | B> {
    const next = super.then(onValue, onError);
    // The runtime's own handlers have no name.
    if (onValue?.name === "" && onError?.name === "") {
      const win = (handler: object) => winners.has(handler) || winners.set(handler, this);
      super.then(() => win(onValue), () => win(onError));
      this.handlers = [onValue, onError];
    }
    return next;
  }

  /** Whether it has lost a race, and has not been used since. */
  get abandoned(): boolean {
    return !!this.handlers?.some((handler) => (winners.get(handler) ?? this) !== this);
  }
}

interface Receive {
  readonly id: string;
  readonly madeIn: Scope;
  readonly outcome: Outcome;
  state: "waiting" | "received" | "timed out";
}

/** The `receive`s of one execution that may have lost a native race. */
export class Receives {
  readonly #bySignal = new Map<string, Receive[]>();

  /** Notes a new one. Returns an error for each earlier one that is in its way, once. */
  add(signal: string, id: string, scope: Scope, outcome: Outcome): Error[] {
    const errors: Error[] = [];
    const receive: Receive = { id, madeIn: scope, outcome, state: "waiting" };
    const open = (this.#bySignal.get(signal) ?? []).filter((earlier) => {
      const waits = earlier.state === "waiting" && !earlier.madeIn.closed;
      if (!earlier.outcome.abandoned || !(waits || earlier.state === "received")) return waits;
      const takes = waits ? "will take the next" : "has taken a";
      errors.push(
        new Error(
          `${nameOf(earlier.id)} has lost a Promise.race, and ${takes} signal "${signal}", which ${
            nameOf(id)
          } then never gets. Use w.race, which aborts its losers.`,
        ),
      );
    });
    outcome.then((value) => receive.state = value === undefined ? "timed out" : "received");
    this.#bySignal.set(signal, [...open, receive]);
    return errors;
  }
}
