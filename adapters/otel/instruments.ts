import {
  type Context,
  context,
  type MeterProvider,
  metrics,
  trace,
  type Tracer,
  type TracerProvider,
} from "@opentelemetry/api";
import type { Lifetime } from "../../core/base/lifetime.ts";
import { Labels } from "./labels.ts";
import { type Gauged, Meters, SCOPE } from "./meters.ts";

/** What all that share one `telemetry()` write to, and which span is running. */
export class Instruments {
  readonly tracer: Tracer;
  readonly types: Labels = new Labels();
  readonly names: Labels = new Labels();
  readonly codes: Labels = new Labels();
  readonly #meterProvider: MeterProvider | undefined;
  #meters: Meters | undefined;
  /** Weakly, since Cloudflare drops a host without a word. */
  readonly #gauged = new Set<{ deref(): Gauged | undefined }>();
  #sweepAt = 64;
  /** These two stand in for a context manager, which a page or a Worker may not have. */
  #onStack: Context | undefined;
  readonly #atWork = new Map<string, Set<Context>>();

  constructor(
    tracerProvider: TracerProvider | undefined,
    meterProvider: MeterProvider | undefined,
  ) {
    this.tracer = (tracerProvider ?? trace).getTracer(SCOPE);
    this.#meterProvider = meterProvider;
  }

  /** The global provider is looked up each time: unlike a tracer, a meter made before it is set stays mute. */
  get meters(): Meters {
    const provider = this.#meterProvider ?? metrics.getMeterProvider();
    if (this.#meters?.provider === provider) return this.#meters;
    return this.#meters = new Meters(provider, () => this.#living());
  }

  /** Has the gauges count it, until its owner stops. */
  gauge(gauged: Gauged, owner: Lifetime): Meters {
    const held = typeof WeakRef === "function" ? new WeakRef(gauged) : { deref: () => gauged };
    if (this.#gauged.add(held).size > this.#sweepAt) this.#sweepAt = 2 * this.#living().length + 64;
    owner.onStop(() => this.#gauged.delete(held));
    return this.meters;
  }

  /** The context of the code that is running. `actorid` is whose that is, if it is an actor's. */
  active(actorid?: string): Context {
    const managed = context.active();
    if (trace.getSpan(managed)) return managed;
    const handlers = actorid === undefined ? undefined : this.#atWork.get(actorid);
    return this.#onStack ?? (handlers?.size === 1 ? [...handlers][0]! : managed);
  }

  within<Result>(active: Context, work: () => Result): Result {
    const outer = this.#onStack;
    this.#onStack = active;
    try {
      return context.with(active, work);
    } finally {
      this.#onStack = outer;
    }
  }

  isAtWork(actorid: string): boolean {
    return this.#atWork.has(actorid);
  }

  /** Notes that one of the actor's handlers is at work. Returns what ends that. */
  enter(actorid: string, handler: Context): () => void {
    const handlers = this.#atWork.get(actorid) ?? new Set();
    this.#atWork.set(actorid, handlers.add(handler));
    return () => void (handlers.delete(handler) && !handlers.size && this.#atWork.delete(actorid));
  }

  #living(): Gauged[] {
    return [...this.#gauged].flatMap((held) => held.deref() ?? (this.#gauged.delete(held), []));
  }
}
