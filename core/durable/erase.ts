import type { ActorResult } from "../result.ts";
import type { Committer } from "./committer.ts";
import { type AskId, Ledger } from "./ledger.ts";
import type { StoredActor } from "./store.ts";
import { storeResult } from "./stored_result.ts";

/**
 * Removes an actor's rows, whether or not they can be read. Only the numbers of recent asks from
 * other tabs or processes stay, until they expire: one that is sent again must not run again.
 */
export function erase(
  actor: string,
  { rows }: StoredActor,
  committer: Committer,
  id?: AskId,
): Promise<ActorResult> {
  let ledger: Ledger;
  try {
    ledger = new Ledger(rows);
  } catch {
    ledger = new Ledger(new Map());
  }
  const earlier = id && ledger.lookUp(id);
  if (earlier) return Promise.resolve(earlier);
  ledger.dropReplies();
  if (id) ledger.note(id, storeResult([undefined, null]));
  const changed = new Map<string, string | null>([
    ...[...rows.keys()].map((key) => [key, null] as const),
    ...ledger.takeRows(),
  ]);
  return new Promise((resolve) =>
    committer.mark(() => ({
      change: { actor, rows: changed, wakeAt: ledger.expiresAt },
      done: (error) => resolve(error ? [null, error] : [undefined, null]),
    }))
  );
}
