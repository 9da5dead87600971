import type { Ask } from "../../actor/ask.ts";
import { waitAtMost } from "../../base/cancellation.ts";
import { Lifetime } from "../../base/lifetime.ts";
import { expect } from "../../base/options.ts";
import { type ActorError, type ActorResult, failure } from "../../base/result.ts";
import type { AskOptions } from "../../base/types.ts";
import type { Cell } from "../../system/cell.ts";
import { type Command, refusalOf } from "../command.ts";
import { Committer } from "../commit/committer.ts";
import { probeStore } from "../commit/probe.ts";
import { META } from "../commit/rows.ts";
import type { ActorStore } from "../commit/store.ts";
import { storedKeys } from "../commit/stored_keys.ts";
import { storageError } from "../commit/stored_result.ts";
import { type ActorKey, parseDurableId } from "../key.ts";
import type { KeyQuery } from "../key_order.ts";
import type { Member } from "../parts/audience.ts";
import { hearsOfConnections } from "../parts/connections.ts";
import { isPersonal, parsePersonal } from "../personal_topic.ts";
import { CommittedCell } from "../parts/committed_cell.ts";
import { type RetryPolicy, retryPolicy } from "../parts/jobs/retry.ts";
import { Alarm } from "./alarm.ts";
import { AwakeActors } from "./awake_actors.ts";
import { backupOf, readActor } from "./commands.ts";
import { DurableHost, hostClosed } from "./durable_host.ts";
import { checkHostOptions, type HostOptions } from "./host_options.ts";
import type { Inspecting } from "./inspecting.ts";
import { Lifecycle } from "./lifecycle.ts";
import type { Backlog } from "./metering.ts";
import { noteHeard } from "./passed_on.ts";
import { Quarantine } from "./quarantine.ts";
import type { DurableClass } from "./restore.ts";
import { needsNoType, Retired } from "./retired.ts";
import type { HostServices } from "./services.ts";
import { carriesLive, isLive } from "../../topics/live_topic.ts";
import { Observers } from "../parts/observers.ts";
import { definitionOf } from "../../define_actor/blueprint.ts";

/** How many mistakes `reportOnce` remembers. */
const MAX_REPORTED = 1_000;

/**
 * The durability layer. As a directory it has a cell for each actor that is awake or subscribed to,
 * which holds only what is committed; the instances run out of sight, each in a `Lifecycle`.
 */
export class LocalHost extends DurableHost implements HostServices {
  readonly committer: Committer;
  readonly alarm: Alarm;
  readonly retryPolicy: RetryPolicy;
  readonly idleMs: number;
  readonly awake: AwakeActors;
  readonly quarantine: Quarantine = new Quarantine();
  readonly closing: Lifetime = new Lifetime();
  readonly startedAt: number = Date.now();
  readonly inspection: Inspecting | undefined;
  /** Called, before any ask is answered, when another host has taken the store. */
  onFenced: (() => void) | undefined;
  /** For a platform that gives a closing host less time than `pendingTimeoutMs` may ask for. */
  maxDrainMs = Infinity;
  readonly #lifecycles = new Map<string, Lifecycle>();
  readonly #reported = new Set<string>();
  /** The input for a subscription that is about to be added. */
  #input: unknown;
  #refusal: ActorError | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    options: HostOptions,
    store: ActorStore,
    inspect?: (host: LocalHost, store: ActorStore) => Inspecting,
  ) {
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
    this.retryPolicy = retryPolicy(options.queue);
    this.awake = new AwakeActors(options.maxAwake ?? 10_000);
    this.inspection = inspect?.(this, store);
    this.committer = new Committer(this.inspection?.store ?? store, () => this.#fenced());
    this.committer.meter = this.tracer;
    this.alarm = new Alarm(
      this.committer,
      (id, retry) => this.#wake(id, retry),
      (error) => this.report(storageError(error), "", "durable"),
    );
    this.alarm.ring();
  }

  openWith(id: string, input: unknown): Cell {
    const cell = this.open(id);
    this.#input = input;
    return cell;
  }

  committedCell(id: string): CommittedCell {
    let cell = this.committedCellInUse(id);
    if (!cell) this.cells.set(id, cell = new CommittedCell(this, id));
    return cell;
  }

  committedCellInUse(id: string): CommittedCell | undefined {
    return this.cells.get(id) as CommittedCell | undefined;
  }

  override open(id: string): Cell {
    const cell = this.committedCell(id);
    this.#input = undefined;
    cell.demandWatchers ??= new Set([(topic, wanted) => {
      const input = this.#input;
      this.#input = undefined;
      this.alarm.listening(wanted ? 1 : -1);
      if (carriesLive(topic) && !this.#observe(cell, topic, wanted)) return;
      const seat = isPersonal(topic) && cell.audience.demand(topic, wanted);
      if (!wanted) this.#tidy(id);
      else if (seat) this.#lifecycle(id)?.judge([seat]);
      else if (seat === false && (isLive(topic) || !cell.loaded)) {
        this.#lifecycle(id)?.wake("subscriber", input);
      }
    }]);
    return cell;
  }

  override ask(ask: Ask, options?: AskOptions): Promise<ActorResult> {
    const reply = super.ask(ask, options);
    const asker = ask.from && this.#lifecycles.get(ask.from)?.activation;
    if (!asker) return reply;
    const handlers = () => [...asker.runs.waiting ?? [], ...asker.observers?.asks?.running ?? []];
    reply.then((result) => noteHeard(ask, result, handlers()));
    return reply;
  }

  execute(ask: Ask, command: Command): Promise<ActorResult> {
    const refusal = this.#refusal ?? this.unknown(ask.actorid);
    if (refusal && (this.#refusal || !needsNoType(ask.actorid, command.operation))) {
      return Promise.resolve(refusalOf(command, refusal));
    }
    const { inspection } = this;
    if (command.operation === "inspect") {
      return inspection?.answer(ask, command) ??
        Promise.resolve(failure("UNSUPPORTED_ASK", "This host has no inspector."));
    }
    const awake = this.#lifecycles.get(ask.actorid)?.activation;
    if (command.operation === "backup" && !awake && !ask.caller) return backupOf(this, ask);
    const reply = this.#lifecycle(ask.actorid, Retired)!.execute(ask, command);
    inspection?.asked(ask, command.operation, reply);
    return reply;
  }

  /** For an operator: a `destroy` that also takes an actor whose type is no longer deployed. */
  erase(ask: Ask, command: Command): Promise<ActorResult> {
    if (this.#refusal || this.classOf(ask.actorid)) return this.execute(ask, command);
    return this.#lifecycle(ask.actorid, Retired)!.execute(ask, command);
  }

  inMemory(id: string): Lifecycle | undefined {
    return this.#lifecycles.get(id);
  }

  allInMemory(): Iterable<Lifecycle> {
    return this.#lifecycles.values();
  }

  /** As `Lifecycle.whileUnloaded`, for a valid id. */
  whileUnloaded<Value>(id: string, work: () => Promise<Value>): Promise<Value> {
    return this.#lifecycle(id, Retired)?.whileUnloaded(work) ?? Promise.reject(this.#refusal);
  }

  override report(error: unknown, id: string, source: string): void {
    // A load that fails is reported so, and nothing else is.
    if (source === "durable" && (error as ActorError | undefined)?.errcode === "ACTOR_FAILED") {
      this.inspection?.failedToStart(id, error);
    }
    super.report(error, id, source);
  }

  connect(id: string, member: Member): () => void {
    const Class = this.classOf(id);
    if (!Class || this.#refusal) return () => {};
    const { audience } = this.committedCell(id);
    const hears = !member.passing && hearsOfConnections(Class.prototype);
    audience.members.set(member.id, member);
    const seats = audience.seatsOf(member.id);
    if (seats) this.#lifecycle(id)?.judge(seats);
    else if (this.committedCell(id).observers?.followsConnections) {
      this.#lifecycle(id)?.wake(
        hears && !this.isGuarded(id) ? "subscriber" : "alarm",
        member.input,
      );
    } // Whether this one may create the actor is decided with its first topic.
    else if (!hears || this.isGuarded(id)) this.#lifecycles.get(id)?.syncConnections();
    else this.#lifecycle(id)?.wake("subscriber", member.input);
    return () => {
      // A router that has lost its link may be back before the old one has ended.
      if (audience.members.get(member.id) !== member) return;
      audience.members.delete(member.id);
      const { observers } = this.committedCellInUse(id) ?? {};
      if (hears || observers?.followsConnections) this.#lifecycle(id)?.wake("alarm");
      else this.#lifecycles.get(id)?.syncConnections();
      this.#tidy(id);
    };
  }

  override releaseIfUnused(cell: Cell): void {
    if (!(cell as CommittedCell).audienceInUse?.members.size) super.releaseIfUnused(cell);
  }

  async keys(query: KeyQuery): Promise<ActorResult<ActorKey[]>> {
    if (this.#refusal) return [null, this.#refusal];
    try {
      await this.committer.claim();
      return [await storedKeys(this.committer.store, query), null];
    } catch (error) {
      return [null, this.#refusal ?? storageError(error)];
    }
  }

  probe(): Promise<ActorError | undefined> {
    return this.#refusal ? Promise.resolve(this.#refusal) : probeStore(this.committer);
  }

  *backlogs(): Iterable<Backlog> {
    for (const { type, cell, activation } of this.#lifecycles.values()) {
      if (!activation) continue;
      const { queued, aside } = activation.jobsInUse?.table ?? {};
      const [messages, setAside] = [queued?.size ?? 0, aside?.size ?? 0];
      const tells = activation.outboxInUse?.size ?? 0;
      yield { type, mailbox: cell.mailbox.size, messages, tells, setAside };
    }
  }

  reportOnce(message: string, id: string): void {
    const key = `${parseDurableId(id)?.type} ${message}`;
    if (this.#reported.has(key)) return;
    if (this.#reported.size >= MAX_REPORTED) this.#reported.clear();
    this.#reported.add(key);
    this.report(new Error(message), id, "durable");
  }

  left(id: string): void {
    this.alarm.forget(id);
    this.#lifecycles.delete(id);
    this.inspection?.left(id);
    const { observers } = this.committedCellInUse(id) ?? {};
    if (observers?.behind && !this.closed) this.alarm.retry(id, "crash");
    this.#tidy(id);
  }

  /** Resolves once each actor has had nothing under way, or after `timeoutMs`. */
  drained(timeoutMs: number): Promise<unknown> {
    const drained = Promise.all([...this.#lifecycles.values()].map(({ usage }) => usage.drained()));
    return waitAtMost(timeoutMs, drained);
  }

  close(): Promise<void> {
    return this.#closing ??= this.#shutDown(hostClosed());
  }

  /** Stops at once, as a kill would. What is not in a commit yet is dropped. */
  halt(error: ActorError): Promise<void> {
    return this.#closing = this.#shutDown(error, true);
  }

  protected inUse(id: string): boolean {
    return (this.#lifecycles.get(id)?.Class ?? Retired) !== Retired;
  }

  /** An actor is about to be loaded. `left` follows. */
  protected arriving(): void {}

  /** A live topic has gained its subscribers or lost them. Returns false if the actor need not hear of it. */
  #observe(cell: CommittedCell, name: string, wanted: boolean): boolean {
    const { id } = cell;
    const observers = cell.observers ??= new Observers(cell, definitionOf(this.classOf(id)));
    const topic = isPersonal(name) ? parsePersonal(name).topic! : name;
    if (!wanted) {
      observers.remove(name);
      cell.topics.forget(name);
    } else if (observers.check(name, topic)) {
      this.#lifecycles.get(id)?.serveObservers();
      // A caller's is added when its seat is admitted.
      if (topic === name) observers.add(name, topic);
    } else return false;
    return true;
  }

  #lifecycle(id: string, otherwise?: DurableClass): Lifecycle | undefined {
    let lifecycle = this.#lifecycles.get(id);
    const { type = "", key = "" } = lifecycle ? {} : parseDurableId(id) ?? {};
    const Class = this.types.get(type) ?? otherwise;
    if (!lifecycle && Class && !this.#refusal) {
      this.#lifecycles.set(id, lifecycle = new Lifecycle(this, id, Class, type, key));
      this.inspection?.entered(id);
      this.arriving();
    }
    return lifecycle;
  }

  async #wake(id: string, retry?: { input: unknown }): Promise<void> {
    const unknown = !this.#refusal && this.unknown(id);
    if (unknown) {
      // What an erased actor has left is delivered and cleared away without its code.
      const isErased = await readActor(this, id).then(({ rows }) => !rows.has(META), () => false);
      if (isErased && parseDurableId(id)) return await this.#lifecycle(id, Retired)?.wake("alarm");
      if (this.closed) return;
      const message = `${unknown.errmsg} Its stored work is kept, and runs once that type is back.`;
      const [, error] = failure("ACTOR_NOT_FOUND", message);
      this.inspection?.failedToStart(id, error);
      this.report(error, id, "durable");
      return this.alarm.retry(id, "code");
    }
    // Those of an actor with its own rule are judged one by one.
    const cell = this.committedCellInUse(id);
    const forSubscribers = retry && cell?.hasSharedSubscribers;
    await this.#lifecycle(id)?.wake(forSubscribers ? "subscriber" : "alarm", retry?.input);
  }

  /** An actor that is asleep and has no subscriber takes no memory. */
  #tidy(id: string): void {
    const cell = this.find(id);
    if (cell && !cell.topics.subscribers && !this.#lifecycles.has(id)) cell.vacate();
  }

  #fenced(): void {
    if (this.stopped) return;
    const error = storageError("another host has taken it over.");
    if (this.onFenced) this.onFenced();
    else this.report(error, "", "durable");
    this.halt(error);
  }

  async #shutDown(error: ActorError, abandon?: boolean): Promise<void> {
    const lifecycles = () => [...this.#lifecycles.values()];
    this.closed = true;
    this.alarm.stop();
    if (!abandon) this.closing.stop();
    // Running asks may still ask other actors, so new ones are refused only after the wait.
    if (!abandon) await this.drained(Math.min(this.pendingTimeoutMs, this.maxDrainMs));
    this.#refusal = error;
    this.stop();
    await Promise.all(lifecycles().map((lifecycle) => lifecycle.evict(error, abandon)));
    await this.committer.idle();
    for (const cell of this.cells.values()) cell.vacate();
    await this.committer.store.close();
  }
}
