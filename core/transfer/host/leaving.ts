// An export's steps on a cluster, in the host of one actor.
import { META, rowsOf } from "../../durable/commit/rows.ts";
import { type Hold, holdIn, holding, releasing } from "../../durable/host/hold.ts";
import { entriesOf, expectWhole, hasContent } from "../dump.ts";
import { type Holding, type Request, StepFailure, type Steps } from "../requests.ts";
import type { Visit } from "./visit.ts";

const PAGE_CHARACTERS = 500_000;

interface ExportHold extends Hold {
  /** That of the request which put it there. */
  readonly ticket?: number;
}

type Page = NonNullable<Steps["dump"][1]>;

interface Reading {
  readonly file: string;
  readonly entries: AsyncGenerator<object>;
  number: number;
  page?: Page;
}

/** By host. One that is lost, with the host, is begun again and wound forward. */
const readings = /* @__PURE__ */ new WeakMap<object, Reading>();

function ownHold(
  { stored }: Visit,
  { file, exists }: { file: string; exists: boolean },
): ExportHold | undefined {
  const hold = holdIn<ExportHold>(stored);
  return hold?.file === file && exists === stored.rows.has(META) ? hold : undefined;
}

async function stopReading({ host }: Visit): Promise<void> {
  await readings.get(host)?.entries.return(undefined);
  readings.delete(host);
}

export async function hold(
  visit: Visit,
  { file, ticket, leaseMs }: Request<"hold">,
): Promise<Holding | null> {
  const { id, stored } = visit;
  expectWhole(stored);
  if (!hasContent(stored)) return null;
  const earlier = holdIn<ExportHold>(stored);
  const isOwn = earlier?.file === file;
  if (!isOwn && !ticket) return null;
  if (!isOwn && earlier?.until! > Date.now()) {
    const until = new Date(earlier!.until!).toISOString();
    throw new StepFailure(
      "CONFLICT",
      `Another export or import holds it, until ${until} at the latest.`,
    );
  }
  const exists = stored.rows.has(META);
  const next: ExportHold = {
    ...earlier?.reason === "moved"
      ? { reason: "moved" }
      : { reason: "export", until: Date.now() + leaseMs },
    file,
    ticket: isOwn ? earlier.ticket! : ticket,
    wakeAt: (earlier ?? stored).wakeAt,
  };
  visit.apply(holding(id, next));
  if (!exists && !isOwn) await visit.place.announceRemains?.(id);
  const lanes = new Map([...stored.rows.keys()].map((key) => [key, "0"]));
  return { isNew: next.ticket === ticket, exists, receivers: [...rowsOf(lanes, "lane").keys()] };
}

async function nextPage({ entries }: Reading): Promise<Page> {
  const lines: string[] = [];
  for (let characters = 0; characters < PAGE_CHARACTERS;) {
    const { done, value } = await entries.next();
    if (done) return { lines, more: false };
    characters += lines[lines.push(JSON.stringify(value)) - 1]!.length;
  }
  return { lines, more: true };
}

export async function dump(visit: Visit, request: Request<"dump">): Promise<Page | null> {
  const { host, store, id, stored } = visit;
  if (!ownHold(visit, request)) return null;
  let reading = readings.get(host);
  if (reading?.file !== request.file || reading.number > request.page) {
    await stopReading(visit);
    reading = { file: request.file, entries: entriesOf(store, store, id, stored), number: -1 };
  }
  // A generator that has thrown would seem to have ended.
  readings.delete(host);
  for (; reading.number < request.page; reading.number++) reading.page = await nextPage(reading);
  if (reading.page!.more) readings.set(host, reading);
  return reading.page!;
}

export async function release(visit: Visit, request: Request<"release">): Promise<true | null> {
  const [{ id }, own] = [visit, ownHold(visit, request)];
  if (!own) return null;
  await stopReading(visit);
  const { file, wakeAt } = own;
  if (request.move || own.reason === "moved") {
    visit.apply(holding(id, { reason: "moved", file, wakeAt }));
  } else visit.apply(releasing(id, own));
  return true;
}
