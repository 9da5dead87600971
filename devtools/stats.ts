import type { AskStatsRow } from "./types.ts";

/** Beyond this many pairs of actor and ask, the rest share one row. */
const MAX_ROWS = 5_000;
const OTHER = "(other)";

/** Latencies are counted in buckets that each reach this much further than the last. */
const GROWTH = 1.05;
const SHORTEST_MS = 0.001;

interface Tally {
  readonly actorid: string;
  readonly asktype: string;
  calls: number;
  errors: number;
  totalMs: number;
  maxMs: number;
  readonly buckets: Map<number, number>;
}

function p95({ buckets, calls, maxMs }: Tally): number {
  let counted = 0;
  const bucket = [...buckets.keys()].sort((a, b) => a - b).find((key) =>
    (counted += buckets.get(key)!) >= calls * 0.95
  );
  return Math.min(SHORTEST_MS * GROWTH ** bucket!, maxMs);
}

/** Figures over every answered ask, in memory that does not grow with their number. */
export class Stats {
  readonly #tallies = new Map<string, Tally>();

  add(actorid: string, asktype: string, ms: number, failed: boolean): void {
    const key = `${actorid.length} ${actorid}${asktype}`;
    let tally = this.#tallies.get(key);
    if (!tally) {
      if (this.#tallies.size >= MAX_ROWS && actorid !== OTHER) {
        return this.add(OTHER, OTHER, ms, failed);
      }
      this.#tallies.set(
        key,
        tally = { actorid, asktype, calls: 0, errors: 0, totalMs: 0, maxMs: 0, buckets: new Map() },
      );
    }
    const bucket = Math.ceil(Math.log(Math.max(ms / SHORTEST_MS, 1)) / Math.log(GROWTH));
    tally.buckets.set(bucket, (tally.buckets.get(bucket) ?? 0) + 1);
    tally.calls++;
    tally.errors += +failed;
    tally.totalMs += ms;
    tally.maxMs = Math.max(tally.maxMs, ms);
  }

  rows(): AskStatsRow[] {
    return [...this.#tallies.values()].map((tally) => {
      const { actorid, asktype, calls, errors, totalMs, maxMs } = tally;
      return {
        actorid,
        asktype,
        calls,
        errors,
        successRate: 1 - errors / calls,
        avgMs: totalMs / calls,
        p95Ms: p95(tally),
        maxMs,
      };
    });
  }

  clear(): void {
    this.#tallies.clear();
  }
}
