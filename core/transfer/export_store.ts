// The export of a host that has all of its actors in one store.
import { messageOf } from "../base/result.ts";
import type { ActorChange, StoredActor, StoreSnapshot } from "../durable/commit/store.ts";
import { holdIn, holding } from "../durable/host/hold.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import { movingTypes, readMovedTypes } from "../durable/host/moved_types.ts";
import { parseDurableId } from "../durable/key.ts";
import { entriesOf, hasContent } from "./dump.ts";
import { typesOf } from "./hosts.ts";

const IDS_AT_ONCE = 500;

export interface ExportPlan {
  readonly file: string;
  readonly types: readonly string[] | undefined;
  readonly move: boolean;
}

async function* actorsIn(
  snapshot: StoreSnapshot,
  { types }: ExportPlan,
): AsyncGenerator<[string, StoredActor]> {
  for (let ids = [""]; (ids = await snapshot.ids(ids.at(-1)!, IDS_AT_ONCE)).length;) {
    for (const id of ids) {
      const { type } = parseDurableId(id) ?? {};
      const stored = type !== undefined && (types?.includes(type) ?? true) &&
        await snapshot.read(id);
      if (stored && hasContent(stored)) yield [id, stored];
    }
  }
}

/** So that they do not run here again when the server is started. */
async function markMoved(
  host: LocalHost,
  epoch: number,
  snapshot: StoreSnapshot,
  plan: ExportPlan,
): Promise<void> {
  const { store } = host.committer;
  const types = new Set([...await readMovedTypes(host), ...plan.types ?? typesOf(host)]);
  const changes: ActorChange[] = [movingTypes([...types])];
  async function commit() {
    if (!await store.commit(epoch, changes.splice(0))) {
      throw new Error("Another host has taken the store over.");
    }
  }
  for await (const [id, stored] of actorsIn(snapshot, plan)) {
    const { wakeAt } = holdIn(stored) ?? stored;
    if (changes.push(holding(id, { reason: "moved", file: plan.file, wakeAt })) === IDS_AT_ONCE) {
      await commit();
    }
  }
  await commit();
}

/** Gives the JSON of each line between the first and the last, and returns the number of actors. */
export async function* exportStore(
  host: LocalHost,
  plan: ExportPlan,
): AsyncGenerator<string, number> {
  const { store } = host.committer;
  if (plan.move) await host.close();
  const epoch = plan.move ? await store.claim() : undefined;
  let snapshot: StoreSnapshot | undefined;
  try {
    snapshot = await store.snapshot!();
    let count = 0;
    for await (const [id, stored] of actorsIn(snapshot, plan)) {
      try {
        for await (const entry of entriesOf(store, snapshot, id, stored)) {
          const isRetired = "actor" in entry && !host.classOf(id);
          yield JSON.stringify(isRetired ? { ...entry, retired: true } : entry);
        }
      } catch (cause) {
        throw new Error(`At "${id}": ${messageOf(cause)}`, { cause });
      }
      count++;
    }
    if (epoch !== undefined) await markMoved(host, epoch, snapshot, plan);
    return count;
  } finally {
    snapshot?.close();
    if (plan.move) await store.close();
  }
}
