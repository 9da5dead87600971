import { messageOf } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";

/** A promise that knows whether anybody waits for it. `await` calls the `then` of a subclass. */
class Watched<Value> extends Promise<Value> {
  awaited = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<Fulfilled = Value, Rejected = never>(
    fulfilled?: ((value: Value) => Fulfilled | PromiseLike<Fulfilled>) | null,
    rejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.awaited = true;
    return super.then(fulfilled, rejected);
  }
}

/** The same outcome. A failure that nobody waits for is reported, where it would end the process. */
export function watched<Value>(
  work: Promise<Value>,
  report: (error: Error) => void,
): Promise<Value> {
  const result: Watched<Value> = new Watched((resolve, reject) =>
    work.then(resolve, (cause) => {
      reject(cause);
      if (result.awaited) return;
      Promise.prototype.then.call(result, undefined, () => {});
      const message = `A SQL query has failed, and nobody has awaited it: ${messageOf(cause)}`;
      startTimer(0, () => result.awaited || report(new Error(message, { cause })));
    })
  );
  return result;
}
