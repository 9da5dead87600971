import type { Committer } from "../../core/durable/commit/committer.ts";
import { joinNextBatch } from "../../core/durable/commit/write.ts";
import type { Wait } from "../../core/durable/host/alarm.ts";

/** Whose row it is. An actor's id has a slash, so no actor's rows are touched. */
export const HOST = "host";

export type HostRows = ReadonlyMap<string, string>;

/** The fields of one of the host's own rows. None if it is absent, broken or of another format. */
export function hostRecord<T>(rows: HostRows, row: string, format: number): Partial<T> {
  try {
    const record = JSON.parse(rows.get(row) ?? "{}");
    return record.greenroom === format ? record : {};
  } catch {
    return {};
  }
}

const FORMAT = 1;
const ROW = "wait";

/** The backoff of an actor that cannot load, kept in its store, since its host leaves memory meanwhile. */
export class StoredWait {
  /** What the store has, if that is known. */
  #text: string | null | undefined;

  /** A row that cannot be read counts as none, which only brings a try forward. */
  restore(rows: HostRows): Wait | undefined {
    this.#text = rows.get(ROW) ?? null;
    const { actor, failures = 0, time = NaN } = hostRecord<Wait>(rows, ROW, FORMAT);
    const whole = typeof actor === "string" && failures >= 1 && Number.isFinite(time);
    return whole ? { actor, failures, time } : undefined;
  }

  has(wait: Wait | undefined): boolean {
    return this.#text === textOf(wait);
  }

  /** Stores what `current` gives when the next batch is sealed. Resolves once that has been tried. */
  write(committer: Committer, current: () => Wait | undefined): Promise<unknown> {
    return joinNextBatch(committer, () => {
      const text = textOf(current());
      if (text === this.#text) return {};
      return {
        change: { actor: HOST, rows: new Map([[ROW, text]]), wakeAt: undefined },
        done: (error) => void (this.#text = error ? undefined : text),
      };
    });
  }
}

function textOf(wait: Wait | undefined): string | null {
  return wait ? JSON.stringify({ greenroom: FORMAT, ...wait }) : null;
}
