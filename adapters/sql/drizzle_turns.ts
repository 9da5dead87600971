// Inside Drizzle's `transaction`, a use of `db` in place of `tx` waits for the transaction, which waits
// for it. Nothing tells it from a use by another branch of the handler, except that all stands still.
import { startTimer } from "../../core/base/timer.ts";
import { microtasks } from "../../core/durable/commit/committer.ts";
import type { Driver } from "./view.ts";

const MAX_STANDSTILL_MS = 1_000;

/** What is begun beside a transaction, as by `Promise.all`, has come by then, and so is not inside it. */
const BESIDE_TICKS = 4;

/** The driver of one Drizzle database. What it is given during its transactions waits for their end. */
export function takingTurns(driver: Driver): Driver {
  let [open, running] = [0, 0];
  let stopTimer: (() => void) | undefined;
  const waiting: { go(): void; fail(error: Error): void }[] = [];

  function giveUp() {
    const message =
      `This has waited for a Drizzle transaction that has run no query for ${MAX_STANDSTILL_MS} ms, and is not run. Inside db.transaction((tx) => …), use tx and not db.`;
    for (const { fail } of waiting.splice(0)) fail(new Error(message));
  }

  function changed() {
    stopTimer?.();
    if (!open) { for (const { go } of waiting.splice(0)) go(); }
    stopTimer = waiting.length && !running ? startTimer(MAX_STANDSTILL_MS, giveUp) : undefined;
  }

  function inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    if (!open) return work();
    return new Promise<void>((go, fail) => (waiting.push({ go, fail }), changed())).then(work);
  }

  const counting = (inner: Driver): Driver => ({
    ...inner,
    rows(text, values) {
      running++;
      changed();
      return inner.rows(text, values).finally(() => (running--, changed()));
    },
    transaction: (work) => inner.transaction((nested) => work(counting(nested))),
  });

  return {
    ...driver,
    rows: (text, values) =>
      driver.excludes ? inTurn(() => driver.rows(text, values)) : driver.rows(text, values),
    transaction: (work) =>
      inTurn(() =>
        driver.transaction(async (inner) => {
          await microtasks(BESIDE_TICKS);
          open++;
          try {
            return await work(counting(inner));
          } finally {
            open--;
            changed();
          }
        })
      ),
  };
}
