import type { Outcome } from "./outcome.ts";
import { ALL, CALLER, CONNECTION, type Reach, Run, type RunOwner, type RunRequest } from "./run.ts";

/** What an observer's last run has shown of its next. */
export interface Forecast {
  reach: Reach;
  contended: ReadonlySet<string> | undefined;
}

/** One observer's wish for a result. */
export interface Claim extends Omit<RunRequest, "contended"> {
  /** The same for claims with the same name and payload. */
  readonly topic: unknown;
  /** For each reach, a text that is the same for all whom a result of that reach may be shown. */
  readonly audiences: readonly [string, string, string];
  readonly forecast: Forecast;
  /** Called once, with the clock that the outcome is right for. */
  take(outcome: Outcome, clock: number): void;
  /** The outcome is out of date. It may be called in the middle of a write. */
  stale(): void;
}

interface Entry {
  readonly run: Run;
  readonly topic: unknown;
  /** Those of the claim that it runs for. */
  readonly audiences: Claim["audiences"];
  /** Until the run has ended, a forecast. */
  reach: Reach;
  /** Each with the clock at which it was made. */
  readonly claims: Map<Claim, number>;
}

/** The runs that are under way or up to date. Each is shared by all whom its result may be shown. */
export class SharedRuns {
  readonly #owner: RunOwner;
  /** By topic, then by audience. */
  readonly #entries = new Map<unknown, Map<string, Entry>>();
  readonly #entryOf = new Map<Claim, Entry>();

  constructor(owner: RunOwner) {
    this.#owner = owner;
  }

  claim(claim: Claim): void {
    const found = this.#find(claim);
    const entry = found ?? this.#open(claim);
    entry.claims.set(claim, this.#owner.clock);
    this.#entryOf.set(claim, entry);
    if (!found) entry.run.start();
    else if (entry.run.outcome) this.#give(entry, claim);
  }

  release(claim: Claim): void {
    const entry = this.#entryOf.get(claim);
    this.#entryOf.delete(claim);
    if (!entry?.claims.delete(claim) || entry.claims.size) return;
    this.#unlist(entry);
    entry.run.cancel();
  }

  #find({ topic, audiences, forecast }: Claim): Entry | undefined {
    const entries = this.#entries.get(topic);
    for (const reach of entries ? [ALL, CALLER, CONNECTION] : []) {
      const entry = entries!.get(audiences[reach]);
      // Whoever expects a result of their own does not wait to see what another's turns out to be.
      if (entry && (entry.run.outcome || reach >= forecast.reach)) return entry;
    }
  }

  #open(claim: Claim): Entry {
    const { topic, audiences, forecast: { reach, contended } } = claim;
    const run = new Run(this.#owner, { ...claim, contended }, () => this.#ended(entry), () => {
      this.#unlist(entry);
      for (const claim of entry.claims.keys()) claim.stale();
    });
    const entry: Entry = { run, topic, audiences, reach, claims: new Map() };
    this.#list(entry);
    return entry;
  }

  #ended(entry: Entry): void {
    const { run, audiences, claims } = entry;
    const others: Claim[] = [];
    this.#unlist(entry);
    const reach = entry.reach = run.reach;
    if (!run.contended) this.#list(entry);
    for (const [claim, since] of claims) {
      claim.forecast.reach = reach;
      claim.forecast.contended = run.contended;
      // One that came after a pinned run's first read may have seen something later elsewhere.
      const fits = claim.audiences[reach] === audiences[reach] && (run.asOf ?? since) >= since;
      if (fits) this.#give(entry, claim);
      else others.push(claim);
    }
    for (const claim of others) this.release(claim);
    for (const claim of others) this.claim(claim);
  }

  #give({ run }: Entry, claim: Claim): void {
    claim.forecast.reach = run.reach;
    claim.forecast.contended = run.contended;
    claim.take(run.outcome!, run.asOf ?? this.#owner.clock);
  }

  #list(entry: Entry): void {
    const entries = this.#entries.get(entry.topic) ?? new Map<string, Entry>();
    this.#entries.set(entry.topic, entries.set(entry.audiences[entry.reach], entry));
  }

  #unlist(entry: Entry): void {
    const [entries, audience] = [this.#entries.get(entry.topic), entry.audiences[entry.reach]];
    if (entries?.get(audience) !== entry) return;
    entries.delete(audience);
    if (!entries.size) this.#entries.delete(entry.topic);
  }
}
