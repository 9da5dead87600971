// A cycle of asks across hosts is found by following, from host to host, what each ask waits for.
// An ask that waits goes on waiting until it is answered, so a cycle that is seen piece by piece is real.
import type { Ask } from "../../core/actor/ask.ts";
import { blockersOf, deadlock } from "../../core/actor/deadlock.ts";
import { backoffDelays } from "../../core/base/backoff.ts";
import { randomId } from "../../core/base/random_id.ts";
import type { ActorResult } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";

/** How many asks one search follows. A longer cycle ends as a timeout. */
const MAX_VISITS = 1_000;

const pauseBefore = /* @__PURE__ */ backoffDelays({
  backoff: "exponential",
  initialDelayMs: 250,
  maxDelayMs: 4_000,
});

/** The payload of the operation `probe`. With `victim`, the ask that waits on the way to that one gives up. */
export interface Probe {
  readonly trace: string;
  readonly victim?: { readonly toward: string; readonly ids: string[] };
}

/** An ask to another host that the probed one waits for, and whether anything between the two has yet to start. */
type Edge = [actorid: string, trace: string, breakable: boolean];

type Send = (actorid: string, probe: Probe) => Promise<ActorResult>;

/** The name by which each ask to another host is known there. */
const traces = /* @__PURE__ */ new WeakMap<Ask, string>();

function* edgesFrom(ask: Ask, seen: Set<Ask>, queued?: Ask): Iterable<[Ask, Ask | undefined]> {
  if (ask.evict) queued ??= ask;
  for (const next of blockersOf(ask)) {
    if (!next || seen.has(next)) continue;
    seen.add(next);
    if (traces.has(next)) yield [next, queued];
    else yield* edgesFrom(next, seen, queued);
  }
}

/** The asks that other actors have under way at one host. */
export class TracedAsks {
  readonly #asks = new Map<string, Ask>();

  /** One that is sent again joins the first. */
  add(trace: string, ask: Ask, reply: Promise<unknown>): void {
    if (this.#asks.has(trace)) return;
    this.#asks.set(trace, ask);
    reply.then(() => this.#asks.delete(trace));
  }

  answer({ trace, victim }: Probe): ActorResult<Edge[]> {
    const ask = this.#asks.get(trace);
    const edges = ask ? [...edgesFrom(ask, new Set([ask]))] : [];
    for (const [next, queued] of victim ? edges : []) {
      if (traces.get(next) === victim!.toward) queued?.evict?.(deadlock(victim!.ids));
    }
    return [edges.map(([next, queued]) => [next.actorid, traces.get(next)!, !!queued]), null];
  }
}

/** The edges that lead from `from` to `goal`, the last of which is `goal` itself. */
async function findCycle(
  send: Send,
  [actorid, trace]: Edge,
  goal: string,
  seen: Set<string>,
): Promise<Edge[] | undefined> {
  const [edges] = await send(actorid, { trace }) as ActorResult<Edge[]>;
  for (const edge of edges ?? []) {
    if (edge[1] === goal) return [edge];
    if (seen.has(edge[1]) || seen.size >= MAX_VISITS) continue;
    const rest = await findCycle(send, edge, goal, seen.add(edge[1]));
    if (rest) return [edge, ...rest];
  }
}

/** Whichever host finds the cycle picks the same ask, so that only one gives up. */
async function breakCycle(send: Send, cycle: Edge[]): Promise<void> {
  const hops = cycle.map((edge, index) => ({ at: cycle.at(index - 1)!, edge, index }));
  const [victim] = hops.filter(({ edge }) => edge[2]).sort((a, b) => a.at[1] < b.at[1] ? -1 : 1);
  if (!victim) return;
  const { at: [actorid, trace], edge, index } = victim;
  const ids = [actorid, ...[...cycle.slice(index), ...cycle.slice(0, index)].map(([id]) => id)];
  await send(actorid, { trace, victim: { toward: edge[1], ids } });
}

/** Has `start` send an actor's ask to another host, and looks for a cycle while that goes unanswered. */
export function watchForDeadlock(
  ask: Ask,
  send: Send,
  start: (trace: string) => Promise<ActorResult>,
): Promise<ActorResult> {
  const trace = randomId();
  let cancel: (() => void) | undefined;
  function wait(round: number) {
    cancel = startTimer(pauseBefore(round), async () => {
      const cycle = await findCycle(send, [ask.actorid, trace, false], trace, new Set());
      if (cycle) await breakCycle(send, cycle);
      if (traces.has(ask)) wait(round + 1);
    }, true);
  }
  traces.set(ask, trace);
  wait(1);
  const reply = start(trace);
  reply.then(() => (traces.delete(ask), cancel?.()));
  return reply;
}
