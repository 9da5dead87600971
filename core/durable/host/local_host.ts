import type { Ask } from "../../actor/ask.ts";
import { cancellable } from "../../base/cancellation.ts";
import type { Cell } from "../../system/cell.ts";
import { expect, expectAmounts, expectFunction } from "../../base/options.ts";
import { runMiddleware } from "../../system/pipeline.ts";
import type { ActorError, ActorResult } from "../../base/result.ts";
import type { AskMiddleware, Caller, Connection } from "../../base/types.ts";
import { Alarm, RETRY_MS } from "./alarm.ts";
import { Committer } from "../commit/committer.ts";
import { parseDurableId } from "../key.ts";
import { type QueueOptions, type QueuePolicy, queuePolicy } from "../parts/jobs/inbox.ts";
import type { Command } from "../command.ts";
import { Lifecycle, type Premises } from "./lifecycle.ts";
import type { ActorStore } from "../commit/store.ts";
import { storageError } from "../commit/stored_result.ts";
import {
  type ActorTypes,
  checkActorTypes,
  DurableHost,
  hostClosed,
  type VenueOptions,
} from "./durable_host.ts";

/** What every host of durable actors takes. */
export interface HostOptions<Actors extends ActorTypes = ActorTypes> extends VenueOptions<Actors> {
  /** How long an actor stays in memory after its last ask. Default 30,000. */
  idleMs?: number;
  /** Wraps every ask, scheduled and queued ones included. The first is the outermost. */
  middleware?: readonly AskMiddleware[];
  /** How `send` queues. */
  queue?: QueueOptions;
}

/** Throws if the options make no sense. */
export function checkHostOptions({ actors, idleMs, middleware = [], queue }: HostOptions): void {
  checkActorTypes(actors);
  for (const one of middleware) expectFunction(one, "middleware");
  expectAmounts({ idleMs });
  queuePolicy(queue);
}

/**
 * The durability layer. As a directory it has a cell for each actor that is awake or subscribed to,
 * which holds only what is committed; the instances run out of sight, in residents.
 */
export class LocalHost extends DurableHost implements Premises {
  readonly committer: Committer;
  readonly alarm: Alarm;
  readonly queuePolicy: QueuePolicy;
  readonly idleMs: number;
  /** Called, before any ask is answered, when another host has taken the store. */
  onFenced: (() => void) | undefined;
  readonly #residents = new Map<string, Lifecycle>();
  /** By actor, then by connection. Only of actors that hear of them. */
  readonly #connections = new Map<string, Map<string, Caller>>();
  readonly #revisits = new Set<string>();
  /** The input for a subscription that is about to be added. */
  #input: unknown;
  #refusal: ActorError | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: HostOptions, store: ActorStore) {
    super(options);
    checkHostOptions(options);
    expect(
      typeof store?.commit === "function",
      "store",
      "an ActorStore, such as memoryStore()",
      store,
    );
    this.middleware = options.middleware ?? [];
    this.idleMs = options.idleMs ?? 30_000;
    this.queuePolicy = queuePolicy(options.queue);
    this.committer = new Committer(store, () => this.#fenced());
    this.alarm = new Alarm(
      this.committer,
      async (id) => await this.#resident(id)?.summon("alarm"),
      (error) => this.report(storageError(error), "", "durable"),
    );
    this.alarm.ring();
  }

  openWith(id: string, input: unknown): Cell {
    const cell = this.open(id);
    this.#input = input;
    return cell;
  }

  override open(id: string): Cell {
    const cell = super.open(id);
    this.#input = undefined;
    cell.demandWatchers ??= new Set([(_, wanted) => {
      const input = this.#input;
      this.#input = undefined;
      this.alarm.listening(wanted ? 1 : -1);
      if (!wanted) this.#tidy(id);
      else if (!cell.topics.retained().size) this.#resident(id)?.summon("subscriber", input);
    }]);
    return cell;
  }

  execute(ask: Ask, command: Command): Promise<ActorResult> {
    const refusal = this.#refusal ?? this.unknown(ask.actorid);
    return refusal
      ? Promise.resolve([null, refusal])
      : this.#resident(ask.actorid)!.execute(ask, command);
  }

  protected addConnection(id: string, connection: Connection, input: unknown): () => void {
    const live = this.#connections.get(id) ?? new Map<string, Caller>();
    this.#connections.set(id, live.set(connection.id, connection.caller));
    this.#resident(id)?.summon("subscriber", input);
    return () => {
      live.delete(connection.id);
      if (!live.size) this.#connections.delete(id);
      this.#resident(id)?.summon("alarm");
    };
  }

  connectionsTo(id: string): ReadonlyMap<string, Caller> {
    return this.#connections.get(id) ?? new Map();
  }

  through(ask: Ask, cell: Cell): Promise<ActorResult> {
    return this.middleware.length && !ask.perform
      ? runMiddleware(ask, this.middleware, this, () => cell)
      : cell.deliver(ask);
  }

  revisit(id: string, input: unknown): void {
    if (!this.find(id)?.topics.subscribers || this.#revisits.has(id)) return;
    this.#revisits.add(id);
    const forget = this.onStop(this.alarm.at(Date.now() + RETRY_MS, () => {
      forget();
      this.#revisits.delete(id);
      if (this.find(id)?.topics.subscribers) this.#resident(id)?.summon("subscriber", input);
    }));
  }

  left(id: string): void {
    this.#residents.delete(id);
    this.#tidy(id);
  }

  close(): Promise<void> {
    return this.#closing ??= this.#shutDown(hostClosed());
  }

  /** Stops at once, as a kill would. What is not in a commit yet is dropped. */
  halt(error: ActorError): Promise<void> {
    return this.#closing = this.#shutDown(error, true);
  }

  protected inUse(id: string): boolean {
    return this.#residents.has(id);
  }

  /** An actor is about to be loaded. `left` follows. */
  protected arriving(): void {}

  #resident(id: string): Lifecycle | undefined {
    let resident = this.#residents.get(id);
    const { type = "", key = "" } = resident ? {} : parseDurableId(id) ?? {};
    const Class = this.types.get(type);
    if (!resident && Class && !this.#refusal) {
      this.#residents.set(id, resident = new Lifecycle(this, id, Class, key));
      this.arriving();
    }
    return resident;
  }

  /** An actor that is asleep and has no subscriber takes no memory. */
  #tidy(id: string): void {
    const cell = this.find(id);
    if (cell && !cell.topics.subscribers && !this.#residents.has(id)) cell.vacate();
  }

  #fenced(): void {
    if (this.stopped) return;
    const error = storageError("another host has taken it over.");
    if (this.onFenced) this.onFenced();
    else this.report(error, "", "durable");
    this.halt(error);
  }

  async #shutDown(error: ActorError, abandon?: boolean): Promise<void> {
    const residents = () => [...this.#residents.values()];
    this.closed = true;
    this.alarm.stop();
    if (!abandon) {
      // Running asks may still ask other actors, so new ones are refused only after the wait.
      const drained = Promise.all(residents().map((resident) => resident.drained()));
      await cancellable(
        { timeoutMs: this.pendingTimeoutMs },
        (settle) => drained.then(() => settle([null, null])),
      );
    }
    this.#refusal = error;
    this.stop();
    await Promise.all(residents().map((resident) => resident.evict(error, abandon)));
    await this.committer.idle();
    for (const cell of this.cells.values()) cell.vacate();
    await this.committer.store.close();
  }
}
