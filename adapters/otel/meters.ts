import type { Counter, Histogram, MeterProvider } from "@opentelemetry/api";
import type { Backlog } from "../../core/durable/host/metering.ts";

export const SCOPE = "@greenroom/actors";

export const TYPE = "greenroom.actor.type";

/** The SDK's own are for milliseconds. */
const SECONDS = [
  ...[0.0001, 0.001, 0.01, 0.1, 1].flatMap((unit) => [1, 2.5, 5].map((step) => step * unit)),
  10,
  30,
];

const QUEUES = ["mailbox", "messages", "tells"] as const;

/** A system, a host or a server, as the gauges read it. */
export interface Gauged {
  backlogs(): Iterable<Backlog>;
  readonly countConnections?: (() => number) | undefined;
}

type Totals = Record<typeof QUEUES[number] | "setAside" | "awake", number>;

/** The instruments of one provider. */
export class Meters {
  readonly provider: MeterProvider;
  readonly asks: Counter;
  readonly errors: Counter;
  readonly askDuration: Histogram;
  readonly commits: Counter;
  readonly commitDuration: Histogram;
  readonly setAside: Counter;
  readonly steps: Counter;
  readonly runs: Counter;
  /** By type. A type stays, at zero, or an exporter would go on showing its last value. */
  readonly #totals = new Map<string, Totals>();

  constructor(provider: MeterProvider, gauged: () => Iterable<Gauged>) {
    const meter = provider.getMeter(SCOPE);
    const counter = (name: string, unit: string, description: string) =>
      meter.createCounter(`greenroom.${name}`, { unit, description });
    const duration = (name: string, description: string) =>
      meter.createHistogram(`greenroom.${name}.duration`, {
        unit: "s",
        description,
        advice: { explicitBucketBoundaries: SECONDS },
      });
    const gauge = (name: string, unit: string, description: string) =>
      meter.createObservableUpDownCounter(`greenroom.${name}`, { unit, description });
    this.provider = provider;
    this.asks = counter("asks", "{ask}", "Asks and jobs that have ended");
    this.errors = counter("errors", "{ask}", "Asks and jobs that have ended with an error");
    this.askDuration = duration("ask", "From the arrival of an ask to its result");
    this.commits = counter("commits", "{commit}", "Commits to the store");
    this.commitDuration = duration("commit", "How long the store takes over a commit");
    this.setAside = counter("set_aside", "{job}", "Jobs that have been set aside");
    this.steps = counter("workflow.steps", "{attempt}", "Attempts at workflows' steps and undos");
    this.runs = counter("workflow.runs", "{run}", "Runs of workflows that have ended");
    const awake = gauge("actors.awake", "{actor}", "Actors in memory");
    const depth = gauge("queue.depth", "{ask}", "What waits in the actors that are awake");
    const held = gauge("set_aside.held", "{job}", "Set-aside jobs of the actors that are awake");
    const connections = gauge("connections", "{connection}", "Open sockets and streams");
    meter.addBatchObservableCallback((result) => {
      const all = [...gauged()];
      for (const [type, totals] of this.#count(all)) {
        result.observe(awake, totals.awake, { [TYPE]: type });
        result.observe(held, totals.setAside, { [TYPE]: type });
        for (const queue of QUEUES) {
          result.observe(depth, totals[queue], { [TYPE]: type, "greenroom.queue": queue });
        }
      }
      result.observe(
        connections,
        all.reduce((sum, one) => sum + (one.countConnections?.() ?? 0), 0),
      );
    }, [awake, depth, held, connections]);
  }

  #count(all: Gauged[]): Map<string, Totals> {
    const zero = () => ({ awake: 0, mailbox: 0, messages: 0, tells: 0, setAside: 0 });
    const byType = this.#totals;
    for (const type of byType.keys()) byType.set(type, zero());
    for (const one of all) {
      for (const backlog of one.backlogs()) {
        const totals = byType.get(backlog.type) ?? zero();
        byType.set(backlog.type, totals);
        totals.awake++;
        totals.setAside += backlog.setAside;
        for (const queue of QUEUES) totals[queue] += backlog[queue];
      }
    }
    return byType;
  }
}
