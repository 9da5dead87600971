import { expect } from "../../../base/options.ts";
import { randomId } from "../../../base/random_id.ts";
import type { Json } from "../../../values/json.ts";
import { type Row, row, rowKey, rowsOf } from "../../commit/rows.ts";
import type { LastError } from "../jobs/job.ts";
import type { Delivery, Reply } from "./delivery.ts";

/** One delivery has at most this many, and no more characters unless it has only one. */
const MAX_BATCH = 500;
const MAX_BATCH_CHARACTERS = 1_000_000;

/** A message on its way to another actor. */
export interface Tell {
  readonly ask: string;
  /** The text of its JSON. */
  readonly payload: string;
  /** What to create the receiver with. */
  readonly input?: Json | undefined;
  readonly reply?: Reply | undefined;
  readonly span?: string | undefined;
}

interface LaneRow {
  readonly id: string;
  /** The highest number so far, unless a row of a tell has a higher one. */
  readonly last: number;
  readonly due?: number | undefined;
  readonly attempts?: number | undefined;
  readonly refusals?: number | undefined;
  readonly lastError?: LastError | undefined;
}

/** What one actor has told one other, until that may forget it. */
export class Lane {
  readonly to: string;
  /** Random, so that a sender that was erased and made again is never taken for the old one. */
  readonly id: string;
  last: number;
  /** When to deliver or, once it is empty, to release it. */
  due: number;
  /** How often in a row it was refused for good, and turned away for now. */
  attempts: number;
  refusals: number;
  lastError: LastError | undefined;
  /** By number, in order. */
  readonly tells: Map<number, Tell> = new Map();
  /** Only what is committed may leave. */
  committed: number;
  /** For `Delivery`. */
  asOf = -Infinity;
  busy = false;
  /** Whether a delivery may have arrived without the sender's knowing. */
  unsure: boolean;

  constructor(to: string, stored?: LaneRow) {
    this.to = to;
    this.id = stored?.id ?? randomId();
    this.last = this.committed = stored?.last ?? 0;
    this.due = stored?.due ?? 0;
    this.attempts = stored?.attempts ?? 0;
    this.refusals = stored?.refusals ?? 0;
    this.lastError = stored?.lastError;
    this.unsure = !!stored;
  }

  get row(): Row {
    const { id, last, due, attempts, refusals } = this;
    const lastError = attempts || refusals ? this.lastError : undefined;
    return row("lane", this.to, { id, last, due, attempts, refusals, lastError } satisfies LaneRow);
  }

  /** Whether the next step is the release, or a delivery of something that is committed. */
  get ready(): boolean {
    return (this.tells.keys().next().value ?? 0) <= this.committed;
  }

  rowOf(number: number, tell: Tell | undefined): Row {
    const key = rowKey("tell", [this.to, number]);
    if (!tell) return [key, null];
    const { payload, ...rest } = tell;
    return [key, `${JSON.stringify(rest).slice(0, -1)},"payload":${payload}}`];
  }

  next(): Delivery {
    const { id: lane, asOf } = this;
    const tells: Delivery["tells"][number][] = [];
    let characters = 0;
    let spans: Record<number, string> | undefined;
    for (const [number, { ask, payload, reply, span }] of this.tells) {
      characters += payload.length;
      const full = tells.length === MAX_BATCH || characters > MAX_BATCH_CHARACTERS;
      if (number > this.committed || (full && tells.length)) break;
      tells.push(reply ? [number, ask, payload, reply] : [number, ask, payload]);
      if (span) (spans ??= {})[number] = span;
    }
    if (spans) return { lane, asOf, tells, spans };
    return tells.length ? { lane, asOf, tells } : { lane, asOf, tells, release: this.last };
  }
}

/** By receiver. Throws if a row is malformed. */
export function readLanes(rows: Map<string, string>): Map<string, Lane> {
  const lanes = new Map<string, Lane>();
  for (const [to, stored] of rowsOf<LaneRow>(rows, "lane")) {
    expect(typeof stored.id === "string", "A lane's id", "a string", stored.id);
    lanes.set(to, new Lane(to, stored));
  }
  type TellRow = Omit<Tell, "payload"> & { payload: Json };
  const tells = [...rowsOf<TellRow, [string, number]>(rows, "tell")];
  for (const [[to, number], tell] of tells.sort(([a], [b]) => a[1] - b[1])) {
    const lane = lanes.get(to);
    if (!lane) throw new Error(`The lane to "${to}" is missing.`);
    lane.tells.set(number, { ...tell, payload: JSON.stringify(tell.payload) });
    lane.last = lane.committed = Math.max(lane.last, number);
  }
  return lanes;
}
