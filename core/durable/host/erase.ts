import type { Cell } from "../../system/cell.ts";
import { encode } from "../../values/encode.ts";
import type { ActorResult } from "../../base/result.ts";
import { showOnly } from "../parts/committed_topics.ts";
import type { Committer } from "../commit/committer.ts";
import { type AskId, ReplyLog } from "../parts/reply_log.ts";
import { type DurableClass, instantiate } from "./restore.ts";
import type { StoredActor } from "../commit/store.ts";
import { storeResult } from "../commit/stored_result.ts";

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
  let ledger: ReplyLog;
  try {
    ledger = new ReplyLog(rows);
  } catch {
    ledger = new ReplyLog(new Map());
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

/** After a `destroy`, subscribers see the state that the next use would begin with. */
export function showInitial(audience: Cell, Class: DurableClass, input: unknown): void {
  try {
    const values = audience.topics.subscribers
      ? [...instantiate(Class, input).retainedValues()]
      : [];
    showOnly(audience, values.map(([topic, value]) => [topic, encode(value, topic)]));
  } catch {
    // It cannot be made without an input, so there is nothing to show.
    showOnly(audience, []);
  }
}
