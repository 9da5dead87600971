import { Ask } from "../actor/ask.ts";
import { cancellable } from "../base/cancellation.ts";
import type { ActorResult } from "../base/result.ts";
import { startTimer } from "../base/timer.ts";
import { runMiddleware } from "../system/pipeline.ts";
import { liveTopic, notLive, payloadOf } from "../topics/live_topic.ts";
import { encodeText } from "../values/encode.ts";
import { type Observer, runnerOf } from "./contract.ts";
import { Outcome } from "./outcome.ts";
import { ALL, type RunOwner, tooSlow } from "./run.ts";
import type { Claim, Forecast, SharedRuns } from "./shared_runs.ts";

const MIN_RETRY_MS = 100;

export interface ObservationOwner extends RunOwner {
  readonly runs: SharedRuns;
  /** Has `refresh` called after the writes that are under way. */
  outdated(observation: Observation): void;
  /** Has the outcome shown once all that it may have read is committed. */
  ready(observation: Observation, outcome: Outcome, clock: number): void;
  /** Those that any change outdates, since it is not known what their result depends on. */
  readonly unanchored: Set<Observation>;
}

/** Middleware may pass on a payload that cannot be compared. It is then like no other. */
function topicOf({ asktype, payload }: Ask): unknown {
  try {
    return liveTopic(asktype, payload);
  } catch {
    return {};
  }
}

/** One observer of one instance. It works out one result at a time, so they come in order. */
export class Observation {
  readonly observer: Observer;
  /** Something that its last result depends on has changed. */
  dirty = true;
  refreshing = false;
  /** How many of its results wait for a commit. */
  unshown = 0;
  /** The clock that its last shown result is right for. */
  shownAt = -1;
  /** It has held a reply up for as long as one may, and holds up no other until it has a result. */
  late = false;
  readonly #owner: ObservationOwner;
  readonly #audiences: Claim["audiences"];
  readonly #forecast: Forecast = { reach: ALL, contended: undefined };
  #claims: Claim[] = [];
  /** Set once middleware has let it through to the handler. */
  #admitted = false;
  /** Ends the middleware that is under way, or the wait for another try. */
  #stop: (() => void) | undefined;

  constructor(owner: ObservationOwner, observer: Observer) {
    // With all its claims, since a handler may go by any.
    const caller = encodeText(observer.caller, "caller");
    this.#owner = owner;
    this.observer = observer;
    this.#audiences = ["", caller, `${caller} ${observer.connection}`];
  }

  get behind(): boolean {
    return this.dirty || this.refreshing || this.unshown > 0;
  }

  readonly outdate = (): void => {
    if (this.dirty) return;
    this.dirty = true;
    if (!this.refreshing) this.#owner.outdated(this);
  };

  refresh(): void {
    const owner = this.#owner;
    const { topic, query, refusal } = this.observer;
    const earlier = this.#claims;
    this.#claims = [];
    this.#stop?.();
    this.dirty = false;
    this.refreshing = true;
    const error = refusal?.(query);
    if (refusal) owner.unanchored.add(this);
    if (error) this.#finish(new Outcome([null, error], query.name), owner.clock);
    else if (owner.host.router.middleware.length) return this.#throughMiddleware(earlier);
    else this.#claim(topic, query.name, () => payloadOf(query), this.#finish);
    for (const claim of earlier) owner.runs.release(claim);
  }

  close(): void {
    this.#stop?.();
    for (const claim of this.#claims.splice(0)) this.#owner.runs.release(claim);
  }

  readonly #finish = (outcome: Outcome, clock: number) => {
    this.refreshing = false;
    this.#owner.ready(this, outcome, clock);
    if (this.dirty) this.#owner.outdated(this);
  };

  #claim(topic: unknown, name: string, payload: () => unknown, take: Claim["take"]): void {
    const { caller, connection } = this.observer;
    const claim: Claim = {
      topic,
      name,
      payload,
      caller,
      connection,
      audiences: this.#audiences,
      forecast: this.#forecast,
      take,
      stale: this.outdate,
    };
    this.#claims.push(claim);
    this.#owner.runs.claim(claim);
  }

  /** Middleware runs for each observer, as its caller, around a run of the handler that they may share. */
  #throughMiddleware(earlier: Claim[]): void {
    const owner = this.#owner;
    const { host, runs, unanchored } = owner;
    const { router } = host;
    const { query, caller, refusal } = this.observer;
    const ask = new Ask(host.cell.id, query.name, payloadOf(query), caller);
    const began = owner.clock;
    let clock: number | undefined;
    let over = false;
    const end = () => {
      over = true;
      for (const claim of earlier.splice(0)) runs.release(claim);
    };
    const deliver = (inner: Ask) =>
      new Promise<ActorResult>((resolve) => {
        const { asktype, payload } = inner;
        if (over || !runnerOf(owner.model.blueprint.definition, asktype)) {
          return resolve(notLive(asktype));
        }
        this.#admitted = true;
        this.#claim(topicOf(inner), asktype, () => payload, (outcome, asOf) => {
          clock = Math.min(clock ?? asOf, asOf);
          host.afterCommit(() => resolve(outcome.copy()));
        });
      });
    ask.observed = this.#admitted ? "again" : "first";
    const ms = router.pendingTimeoutMs;
    cancellable({ timeoutMs: ms }, (settle) => {
      this.#stop = () => (end(), settle([null, null]), ask.abandon());
      runMiddleware(ask, router.middleware, router, () => ({ deliver }))
        .then((result) => settle([result, null]));
    }, () => ask.abandon()).then(([given, late]) => {
      if (over) return;
      const result = late ? tooSlow(query.name, ms) : given as ActorResult;
      end();
      this.#stop = undefined;
      if (late) this.close();
      if (late || clock === undefined) {
        unanchored.add(this);
        if (owner.clock !== began) this.outdate();
      } else if (!refusal) unanchored.delete(this);
      const wait = (result[1]?.errdata as { retryAfterMs?: unknown } | undefined)?.retryAfterMs;
      if (clock === undefined && typeof wait === "number") {
        this.#stop = startTimer(Math.max(wait, MIN_RETRY_MS), this.outdate, true);
      }
      this.#finish(new Outcome(result, query.name), clock ?? began);
    });
  }
}
