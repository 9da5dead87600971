import { storageError } from "../../core/durable/commit/stored_result.ts";
import { hostClosed } from "../../core/durable/host/durable_host.ts";
import type { LocalHost } from "../../core/durable/host/local_host.ts";
import { durableId, parseDurableId } from "../../core/durable/key.ts";
import {
  type MarkQuery,
  type MarkRow,
  readMark,
  storedMarks,
} from "../../core/inspection/problem_rows.ts";
import type { TroubledActor } from "../../core/inspection/shapes.ts";
import { dataOf } from "../../core/inspection/summaries.ts";
import { inspect } from "./inspect.ts";
import { badRequest, limitIn, textIn, type Visit } from "./visit.ts";

/** On a cluster each is a socket. */
const CHECKS_AT_ONCE = 5;

async function marks({ server: { host, cluster } }: Visit, query: MarkQuery): Promise<MarkRow[]> {
  // As after an export that has moved the actors. The store has not failed.
  if (host.stopped) dataOf([null, hostClosed()]);
  try {
    if (cluster) return await cluster.marks(query);
    const { committer } = host as LocalHost;
    await committer.claim();
    return await storedMarks(committer.store, query);
  } catch (error) {
    return dataOf<never>([null, storageError(error)]);
  }
}

/** From the index alone: no actor is visited. */
export async function listProblems(
  visit: Visit,
): Promise<{ actors: TroubledActor[]; cursor: string | undefined }> {
  const [after, limit] = [textIn(visit, "cursor") ?? "1", limitIn(visit)];
  if (!/^[12][ -}]*$/.test(after)) throw badRequest("The cursor is not from this list.");
  const rows = await marks(visit, { after, limit: limit + 1 });
  const actors = rows.slice(0, limit).flatMap(([, text]) => {
    const mark = readMark(text);
    const address = mark && parseDurableId(mark.actor);
    return address ? { ...address, since: mark.since, problems: mark.problems } : [];
  });
  return { actors, cursor: rows.length > limit ? rows[limit - 1]![0] : undefined };
}

/** Brings the index up to date for one page of a type's actors, by reading their rows. */
export async function checkActors(
  visit: Visit,
  type: string,
): Promise<{ checked: number; cursor: string | undefined }> {
  const { refs, host } = visit.server;
  const { keys, cursor } = dataOf(
    await refs.list(type, { cursor: textIn(visit, "cursor"), limit: limitIn(visit) }),
  );
  for (let at = 0; at < keys.length; at += CHECKS_AT_ONCE) {
    const some = keys.slice(at, at + CHECKS_AT_ONCE);
    await Promise.all(some.map((key) => inspect(host, durableId(type, key), { op: "check" })));
  }
  return { checked: keys.length, cursor };
}
