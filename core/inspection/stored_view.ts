// An actor as its rows show it. None of its code runs here, and rows that cannot be read spoil only their own list.
import { BACKUP, type Backup, exists, META, rowKey } from "../durable/commit/rows.ts";
import type { StoredActor } from "../durable/commit/store.ts";
import { HOLD, type Hold } from "../durable/host/hold.ts";
import { parseDurableId } from "../durable/key.ts";
import type { Member } from "../durable/parts/audience.ts";
import { dataRecords } from "../durable/parts/data/records.ts";
import { isQueued, type Job, readJobs, timeOf } from "../durable/parts/jobs/job.ts";
import { readLanes } from "../durable/parts/outbox/lane.ts";
import { readTopics } from "../durable/parts/topic_rows.ts";
import type { Json } from "../values/json.ts";
import { WAKE } from "../workflow/peers.ts";
import { parsed } from "./problem_rows.ts";
import type { ConnectionItem, Items, JobItem, ProblemGroup, Slice, StoredView } from "./shapes.ts";
import { faultOf, identityOf, sized } from "./summaries.ts";

type Rows = Map<string, string>;

/** How many of each list come with a look. */
export const FIRST_ITEMS = 50;

/** The items of one answer may have about this much JSON. */
const MAX_CHARACTERS = 1_000_000;

/** What a workflow or a machine counts on, and the calls of hooks. */
export function isInternal({ hook, ask }: Partial<Job>): boolean {
  return !!hook || ask === WAKE;
}

/** Fewer than `limit`, if they are long. */
export function sliceOf<Source, Item>(
  all: () => readonly Source[],
  itemOf: (source: Source) => Item,
  offset: number,
  limit: number,
): Slice<Item> {
  try {
    const [sources, items] = [all(), [] as Item[]];
    let room = MAX_CHARACTERS;
    for (const source of sources.slice(offset, offset + limit)) {
      const item = itemOf(source);
      items.push(item);
      if ((room -= JSON.stringify(item).length) < 0) break;
    }
    return { total: sources.length, items };
  } catch (cause) {
    return { total: 0, items: [], error: faultOf(cause) };
  }
}

function jobItem(job: Job): JobItem {
  const { id, ask, payload, caller, every, attempts = 0, error = job.lastError, to } = job;
  return {
    id,
    ask,
    payload: sized(payload),
    caller: identityOf(caller),
    due: timeOf(job) || undefined,
    every,
    attempts,
    error: error ? faultOf(error) : undefined,
    to: to === undefined ? to : parseDurableId(to),
    internal: isInternal(job) || undefined,
  };
}

function outgoing(rows: Rows): (() => JobItem)[] {
  return [...readLanes(rows).values()].flatMap((lane) => {
    return [...lane.tells].map(([id, { ask, payload }]) => () => ({
      id,
      ask,
      payload: sized(JSON.parse(payload)),
      due: lane.due || undefined,
      attempts: lane.attempts + lane.refusals,
      error: lane.lastError,
      to: parseDurableId(lane.to),
    }));
  });
}

export type StoredList = Exclude<keyof Items, "connections">;

/** Returns a function that gives a part of any of the lists. */
export function listsOf(
  rows: Rows,
  isAwake: boolean,
): <List extends StoredList>(list: List, offset: number, limit: number) => Slice<Items[List]> {
  let all: Job[] | undefined;
  const jobs = (picks: (job: Job) => boolean) => (all ??= readJobs(rows)).filter(picks);
  const lists = {
    schedules: () =>
      jobs(({ kind }) => kind !== "message").sort((one, other) => timeOf(one)! - timeOf(other)!),
    queued: () => jobs(isQueued),
    // A scheduled ask is stored as set aside while it runs.
    setAside: () =>
      jobs((job) => job.kind === "message" && !isQueued(job) && !(job.unreported && isAwake)),
  };
  const slice = (list: StoredList, offset: number, limit: number) =>
    list === "state"
      ? sliceOf(
        () => [...readTopics(rows)].sort(([one], [other]) => one < other ? -1 : 1),
        ([name, { json }]) => ({ name, ...sized(json) }),
        offset,
        limit,
      )
      : list === "outgoing"
      ? sliceOf(() => outgoing(rows), (item) => item(), offset, limit)
      : sliceOf(lists[list], jobItem, offset, limit);
  return slice as ReturnType<typeof listsOf>;
}

export function connectionItem({ id, caller }: Member, rows: Rows): ConnectionItem {
  const { state } = parsed<{ state: Json }>(rows.get(rowKey("connection-state", id)));
  return { id, caller: identityOf(caller)!, state: state === undefined ? state : sized(state) };
}

export function storedView(
  { rows, wakeAt }: StoredActor,
  isAwake: boolean,
  problems: ProblemGroup[],
): StoredView {
  const lists = listsOf(rows, isAwake);
  const first = <List extends StoredList>(list: List) => lists(list, 0, FIRST_ITEMS);
  const records = () => [...dataRecords(rows)];
  return {
    exists: exists(rows),
    version: parsed<Backup>(rows.get(META)).version,
    migratedFrom: parsed<Backup>(rows.get(BACKUP)).version,
    held: parsed<Hold>(rows.get(HOLD)).reason,
    wakeAt,
    problems,
    state: first("state"),
    data: sliceOf(records, ([name, { kind }]) => ({ name, kind }), 0, Infinity).items,
    schedules: first("schedules"),
    queued: first("queued"),
    outgoing: first("outgoing"),
    setAside: first("setAside"),
  };
}
