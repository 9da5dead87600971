import { nearestId } from "../base/actor_id.ts";
import type { Ask } from "../actor/ask.ts";
import { cancellable } from "../base/cancellation.ts";
import { Cell, type CellOwner } from "./cell.ts";
import type { Address } from "../actor/instance.ts";
import { Lifetime } from "../base/lifetime.ts";
import type { ActorObserver, Hooks } from "./observer.ts";
import { expectAmounts, expectFunction } from "../base/options.ts";
import { runMiddleware } from "./pipeline.ts";
import type { Telemetry } from "./telemetry.ts";
import type { Tracer } from "../actor/tracer.ts";
import { logError, reportTo } from "../base/report.ts";
import { type ActorResult, failure } from "../base/result.ts";
import type { AskMiddleware, AskOptions, ErrorHandler } from "../base/types.ts";

/** Options of an `ActorSystem`. */
export interface ActorSystemOptions {
  /** Hears of every error that no caller can receive. Default `console.error`. */
  onError?: ErrorHandler;
  /** How long an ask waits for its actor to be registered. Default 10,000. */
  pendingTimeoutMs?: number;
  /** How many asks may wait for one actor. Default 10,000. */
  maxQueuedAsks?: number;
  /** For traces and metrics: `telemetry()`, from the entry `/otel`. */
  telemetry?: Telemetry | undefined;
}

/** A system's addresses, and the way of an ask to them. */
export class Directory extends Lifetime implements CellOwner {
  /** The addresses in use. Those with an actor are in order of registration. */
  readonly cells: Map<string, Cell> = new Map();
  declare readonly pendingTimeoutMs: number;
  declare readonly maxQueuedAsks: number;
  /** Replaced, never changed, so that an ask under way keeps the chain it began with. */
  middleware: readonly AskMiddleware[] = [];
  hooks: Hooks | undefined;
  declare observer?: ActorObserver | undefined;
  declare tracer?: Tracer | undefined;
  closed = false;
  readonly #onError: ErrorHandler;

  constructor(
    { onError = logError, pendingTimeoutMs = 10_000, maxQueuedAsks = 10_000 }: ActorSystemOptions,
  ) {
    super();
    expectFunction(onError, "onError");
    expectAmounts({ pendingTimeoutMs, maxQueuedAsks });
    this.#onError = onError;
    this.pendingTimeoutMs = pendingTimeoutMs;
    this.maxQueuedAsks = maxQueuedAsks;
  }

  find(id: string): Cell | undefined {
    return this.cells.get(id);
  }

  open(id: string): Cell {
    let cell = this.find(id);
    if (!cell) this.cells.set(id, cell = new Cell(this, id));
    return cell;
  }

  releaseIfUnused(cell: Cell): void {
    const unused = cell.life === "pending" && !cell.mailbox.size && cell.topics.unused;
    if (unused && this.find(cell.id) === cell) this.cells.delete(cell.id);
  }

  *registered(): Iterable<string> {
    for (const [id, cell] of this.cells) if (cell.life !== "pending") yield id;
  }

  ask(ask: Ask, options?: AskOptions, address?: Address): Promise<ActorResult> {
    const onReply = this.hooks?.ask(ask);
    const reply = options ? this.#sendWith(options, ask) : this.send(ask, address);
    if (onReply) reply.then(onReply);
    return reply;
  }

  notFound(id: string): ActorResult {
    const near = nearestId(id, this.registered());
    const hint = near ? ` Did you mean "${near}"?` : "";
    return failure("ACTOR_NOT_FOUND", `Nothing is registered at "${id}".${hint}`);
  }

  report(error: unknown, actorid: string, source: string): void {
    reportTo(this.#onError, error, { actorid, source });
  }

  /** Takes a reply that came after its caller gave up. A throw is reported, unless it is the abort. */
  unheard(ask: Ask, [, error]: ActorResult): void {
    const thrown = error?.errdata as Error | undefined;
    const isAbort = thrown?.name === "AbortError" || (thrown && thrown === ask.abandoned?.reason);
    if (error?.errcode === "HANDLER_ERROR" && !isAbort) this.report(thrown, ask.actorid, "handler");
  }

  protected send(ask: Ask, address?: Address): Promise<ActorResult> {
    return this.middleware.length
      ? runMiddleware(ask, this.middleware, this, () => this.open(ask.actorid))
      : (address ?? this.open(ask.actorid)).deliver(ask);
  }

  #sendWith(options: AskOptions, ask: Ask): Promise<ActorResult> {
    return cancellable(
      options,
      (settle) =>
        this.send(ask).then((result) => ask.abandoned ? this.unheard(ask, result) : settle(result)),
      (reason) => ask.abandon(reason),
    );
  }
}
