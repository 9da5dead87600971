import { revise } from "../../values/revision.ts";
import type { ActorResult } from "../../base/result.ts";
import type { CommittedCell } from "../parts/committed_cell.ts";
import type { AskId } from "../command.ts";
import type { HostServices } from "./services.ts";
import { ReplyLog } from "../parts/reply_log.ts";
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
  { committer, alarm }: HostServices,
  id?: AskId,
): Promise<ActorResult> {
  const owner = { write() {} };
  let replies: ReplyLog;
  try {
    replies = new ReplyLog(owner, rows);
  } catch {
    replies = new ReplyLog(owner, new Map());
  }
  const earlier = id && replies.lookUp(id);
  if (earlier) return Promise.resolve(earlier);
  replies.dropReplies();
  if (id) replies.note(id, storeResult([undefined, null]));
  const changed = new Map<string, string | null>([
    ...[...rows.keys()].map((key) => [key, null] as const),
    ...replies.takeRows(),
  ]);
  const wakeAt = replies.expiresAt;
  return new Promise((resolve) =>
    committer.mark({
      isQuiet: () => true,
      seal: () => ({
        change: { actor, rows: changed, wakeAt },
        done(error) {
          if (error) alarm.retry(actor, "store");
          else if (wakeAt !== undefined) alarm.expect(wakeAt);
          resolve(error ? [null, error] : [undefined, null]);
        },
      }),
    })
  );
}

/** After a `destroy`, subscribers see the state that the next use would begin with. */
export function showInitial(cell: CommittedCell, Class: DurableClass, input: unknown): void {
  try {
    const values = cell.topics.subscribers ? [...instantiate(Class, input).retainedValues()] : [];
    cell.showOnly(
      values.map(([topic, value]) => [topic, revise(cell.topics.revision(topic), value, topic)]),
    );
  } catch {
    // It cannot be made without an input, so there is nothing to show.
    cell.showOnly([]);
  }
}
