import { type ActorResult, failure } from "../../base/result.ts";
import { isPlainObject } from "../../values/json.ts";
import { type AskId, withFate } from "../command.ts";
import { NO_ROWS } from "../commit/journal.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import { type Row, rowKey, rowsOf } from "../commit/rows.ts";
import { interrupted, loadResult, storeResult } from "../commit/stored_result.ts";
import type { MarkValue } from "../mark_topic.ts";
import { type AskRecord, KEEP_MS as WHOLE_RESULTS_MS, RESEND_WINDOW_MS } from "./reply_log.ts";

const DAY_MS = 24 * 3_600_000;

/** An ask that is sent again later than this, and whose sender has no mark, gets `INTERRUPTED`. */
const MARK_WINDOW_MS = 90 * DAY_MS;

/** A day more, which leaves room for clocks that differ. */
const KEEP_MS = MARK_WINDOW_MS + DAY_MS;

/** With more senders, the one that has been silent longest is forgotten. */
export const MAX_MARKS = 10_000;

/** How many unconfirmed asks of one sender have their result kept. A client sends fewer at once. */
const MAX_RESULTS = 128;

/** A longer record is cut down once the reply log would have dropped it. */
const MAX_LASTING_CHARACTERS = 256;

interface MarkRow {
  /** When it was last written. */
  at: number;
  /** Each ask up to this number has run, or has been given up by its sender. */
  last: number;
  /** The unconfirmed ones, by number. */
  asks: Record<number, AskRecord>;
}

interface Mark extends Omit<MarkRow, "asks"> {
  /** As JSON text, in order. */
  readonly asks: Map<number, string>;
  /** The `last` that is committed, and the one that the caller's live results include. */
  committed: number;
  observed: number;
}

export interface MarksOwner extends Pick<PartOwner, "write"> {
  /** Has subscribers told of a mark, or that it is forgotten. */
  showMark?(sender: string, value: MarkValue | undefined): void;
}

function markOf(sender: string, { at, last, asks }: MarkRow): Mark {
  if (!Number.isFinite(at) || !Number.isFinite(last) || !isPlainObject(asks)) {
    throw new TypeError(`The mark of the sender ${sender} is malformed.`);
  }
  const records = Object.entries(asks).map(([number, record]) =>
    [+number, JSON.stringify(record)] as const
  );
  return { at, last, asks: new Map(records), committed: last, observed: last };
}

function textOf({ at, last, asks }: Mark): string {
  const records = [...asks].map(([number, record]) => `"${number}":${record}`);
  return `{"at":${at},"last":${last},"asks":{${records}}}`;
}

function done(why: string): ActorResult {
  return [null, withFate(failure("INTERRUPTED", why)[1], "done")];
}

/** The record with nothing of the actor's data: only whether the ask has failed, and with what code. */
function withoutData(text: string): string {
  const record = JSON.parse(text) as AskRecord;
  if (!record) return text;
  const [, error] = loadResult(record as never);
  if (error && "fate" in error) return text;
  return JSON.stringify(storeResult(
    error
      ? failure(error.errcode, "The ask has failed, and the details are no longer kept.")
      : done("The ask has taken effect, and its result is no longer kept."),
  ));
}

/**
 * How far one actor has got with each sender that keeps a queue. Such a sender's asks run in order, so
 * one number says which have run, for far longer than the reply log could.
 */
export class Marks implements Part {
  readonly #owner: MarksOwner;
  /** By sender, least recently written first. */
  readonly #marks: Map<string, Mark>;
  readonly #dirty = new Set<string>();

  /** Throws if a row is malformed. */
  constructor(owner: MarksOwner, rows: Map<string, string>) {
    this.#owner = owner;
    this.#marks = new Map(
      [...rowsOf<MarkRow>(rows, "mark")].sort(([, a], [, b]) => a.at - b.at)
        .map(([sender, stored]) => [sender, markOf(sender, stored)]),
    );
    for (const [sender, { at }] of this.#marks) {
      if (at + WHOLE_RESULTS_MS < Date.now()) this.#dropData(sender, MAX_LASTING_CHARACTERS);
    }
  }

  get needsLaterFormat(): boolean {
    return this.#marks.size > 0;
  }

  get expiresAt(): number | undefined {
    const newest = [...this.#marks.values()].at(-1);
    return newest && newest.at + KEEP_MS;
  }

  /** What is committed, by sender. */
  values(): Map<string, MarkValue> {
    return new Map([...this.#marks].map(([sender, mark]) => [sender, this.#valueOf(mark)]));
  }

  recordOf({ sender, number }: AskId): AskRecord | undefined {
    const text = this.#marks.get(sender)?.asks.get(number);
    return text === undefined ? text : JSON.parse(text);
  }

  /** The answer to an ask that must not go any further, or `undefined` if it may. */
  lookUp(id: AskId): ActorResult | undefined {
    const record = this.recordOf(id);
    if (record === undefined) return this.obstacleTo(id);
    if (record?.[2]) return;
    const result = record && loadResult(record as never);
    if (result && !result[1]) return result;
    return [null, withFate(result?.[1] ?? interrupted("The host ended while it ran."), "final")];
  }

  /** Why an ask that has no record may not run now. */
  obstacleTo({ sender, number, ageMs, after = 0 }: AskId): ActorResult | undefined {
    const last = this.#marks.get(sender)?.last;
    if (last !== undefined && number <= last) return done("The ask has been answered before.");
    if (last === undefined && ageMs && Date.now() - ageMs < this.#horizon) {
      return [null, withFate(interrupted("The ask is too old to tell whether it ran."), "final")];
    }
    if (after > (last ?? 0)) {
      return [null, withFate(failure("CONFLICT", "The ask before it has not run.")[1], "early")];
    }
  }

  /** With `lazily`, it is written with the next commit, and causes none. */
  note({ sender, number, confirmed }: AskId, record: AskRecord, lazily = false): void {
    const mark = this.#marks.get(sender) ?? markOf(sender, { at: 0, last: 0, asks: {} });
    mark.at = Date.now();
    mark.last = Math.max(mark.last, number);
    mark.asks.set(number, JSON.stringify(record));
    for (const earlier of mark.asks.keys()) {
      if (earlier >= confirmed && mark.asks.size <= MAX_RESULTS) break;
      mark.asks.delete(earlier);
    }
    this.#marks.delete(sender);
    this.#marks.set(sender, mark);
    this.#dirty.add(sender);
    if (!lazily) this.#owner.write({ rows: NO_ROWS });
  }

  /** The caller's live results include this ask. */
  observed({ sender, number }: AskId): void {
    const mark = this.#marks.get(sender);
    if (!mark || number <= mark.observed) return;
    const behind = mark.observed < mark.committed;
    mark.observed = number;
    if (behind) this.#owner.showMark?.(sender, this.#valueOf(mark));
  }

  /** For an erasure. It forgets the results, which are the actor's data, but not that the asks have run. */
  dropResults(): void {
    for (const sender of this.#marks.keys()) this.#dropData(sender, 0);
  }

  takeRows(): Row[] {
    for (const [sender, { at }] of this.#marks) {
      if (at + KEEP_MS > Date.now() && this.#marks.size <= MAX_MARKS) break;
      this.#marks.delete(sender);
      this.#dirty.add(sender);
    }
    const rows = [...this.#dirty].map((sender): Row => {
      const mark = this.#marks.get(sender);
      if (!mark || mark.last > mark.committed) this.#showOnCommit(sender, mark);
      return [rowKey("mark", sender), mark ? textOf(mark) : null];
    });
    this.#dirty.clear();
    return rows;
  }

  /** An ask that was first sent before this may have left a mark that is forgotten. */
  get #horizon(): number {
    const oldest = this.#marks.size >= MAX_MARKS ? this.#marks.values().next().value!.at : 0;
    return Math.max(Date.now() - MARK_WINDOW_MS, oldest + RESEND_WINDOW_MS);
  }

  #valueOf({ committed, observed }: Mark): MarkValue {
    return [committed, Math.min(observed, committed)];
  }

  /** Called while a batch is sealed, so the mark is released in the same step as that batch's state. */
  #showOnCommit(sender: string, mark: Mark | undefined): void {
    const last = mark?.last ?? 0;
    this.#owner.write({
      release: (error) => {
        if (error) return;
        if (mark) mark.committed = last;
        this.#owner.showMark?.(sender, mark && this.#valueOf(mark));
      },
    });
  }

  #dropData(sender: string, maxCharacters: number): void {
    const { asks } = this.#marks.get(sender)!;
    for (const [number, text] of asks) {
      const shorter = text.length > maxCharacters ? withoutData(text) : text;
      if (shorter !== text) this.#dirty.add(sender);
      asks.set(number, shorter);
    }
  }
}
