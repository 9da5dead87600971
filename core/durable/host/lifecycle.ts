import { Ask } from "../../actor/ask.ts";
import { aborted } from "../../base/cancellation.ts";
import { type ActorError, type ActorResult, failure, messageOf } from "../../base/result.ts";
import { type Definition, definitionOf } from "../../define_actor/blueprint.ts";
import { type Command, refusalOf } from "../command.ts";
import { ERASE, readMeta } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import { interrupted, storageError } from "../commit/stored_result.ts";
import type { ActorKey } from "../key.ts";
import type { Seat } from "../parts/audience.ts";
import {
  type AbsentActor,
  cannotStart,
  type Creator,
  creatorAmongSeats,
  firstToChangeLife,
  notCreated,
} from "./absence.ts";
import type { Activation } from "./activation.ts";
import { AFTER_CRASH_MS, type Fault, RETRY_MS } from "./alarm.ts";
import { committed, existsInStore, readActor, runCommand } from "./commands.ts";
import { Courier } from "./courier.ts";
import { hostClosed } from "./durable_host.ts";
import { erase } from "./erase.ts";
import { UnloadRequests } from "./unload_requests.ts";
import { dropHeld, dropsHeld, heldBack, HOLD } from "./hold.ts";
import { JobRunner } from "./job_runner.ts";
import { hookAsk } from "./life_hooks.ts";
import { activate } from "./loading.ts";
import { movedTypes, notCreatedHere, readMovedTypes } from "./moved_types.ts";
import { Records } from "./records.ts";
import type { DurableClass } from "./restore.ts";
import type { HostServices } from "./services.ts";
import type { LoadedActor } from "./turn.ts";
import { Usage, type UsageOwner } from "./usage.ts";
import { type Waiting, WaitingLine } from "./waiting_line.ts";
import { WorkingCell, type WorkingCellOwner } from "./working_cell.ts";
import type { CommittedCell } from "../parts/committed_cell.ts";
import { withoutHeard } from "./passed_on.ts";

/**
 * `asleep` lasts only while asks are still in middleware, or in handlers that were cut. `absent`
 * lasts while what remains of an actor that does not exist has work under way. `aside` lasts while
 * `whileUnloaded` works on its rows.
 */
type Phase = "asleep" | "loading" | "awake" | "absent" | "unloading" | "erasing" | "aside" | "gone";

/** By host, what answers the operation `transfer`. If it calls `whileUnloaded`, it does so at once. */
export const transferServers: WeakMap<
  object,
  (actor: Lifecycle, request: unknown) => Promise<ActorResult>
> = /* @__PURE__ */ new WeakMap();

const SELF_ERASURE: Command = { operation: "destroy" };

/** One durable actor while it is in memory: it loads, sleeps, starts again and is erased here. */
export class Lifecycle implements LoadedActor, AbsentActor, UsageOwner, WorkingCellOwner {
  readonly host: HostServices;
  readonly id: string;
  readonly type: string;
  readonly key: ActorKey;
  readonly Class: DurableClass;
  readonly definition: Definition | undefined;
  readonly cell: WorkingCell;
  readonly usage: Usage = new Usage(this);
  /** Set from the end of a load to the end of the unload. */
  activation: Activation | undefined;
  /** The `onCreate` or `onErase` that last began. */
  hook: Ask | undefined;
  /** Set in place of `activation` for an actor that does not exist. */
  #remains: Records | undefined;
  #phase: Phase = "asleep";
  /** The load, unload or erasure under way. */
  #transition: Promise<void> | undefined;
  readonly #line = new WaitingLine(() => [this.hook, ...this.activation?.runs.waiting ?? []]);
  /** Set when it should wake although no ask waits. Only a subscriber's wish creates it unjudged. */
  #wantedBy: "subscriber" | "seat" | "alarm" | undefined;
  /** The first input given. Kept, since the commit that creates the actor may fail. */
  #input: unknown;
  #jobRunner: JobRunner | undefined;
  #courier: Courier | undefined;
  #unloadRequests: UnloadRequests | undefined;

  constructor(host: HostServices, id: string, Class: DurableClass, type: string, key: ActorKey) {
    this.host = host;
    this.id = id;
    this.type = type;
    this.key = key;
    this.Class = Class;
    this.definition = definitionOf(Class);
    this.cell = new WorkingCell(host, id, this);
  }

  execute(ask: Ask, command: Command): Promise<ActorResult> {
    if (command.operation === "transfer") return this.#transfer(ask);
    const ready = this.#phase === "awake" && !this.activation!.erasing;
    // The usual case, in which `#proceed` would do the same with more steps.
    if (ready && this.#passes(ask, command) && command.operation !== "destroy") {
      return this.usage.count(this.#run(ask, command));
    }
    const { maxQueuedAsks } = this.host;
    if (!ready && this.#line.size >= Math.max(maxQueuedAsks, +!this.#transition)) {
      const [, full] = failure(
        "MAILBOX_FULL",
        `${maxQueuedAsks} asks already wait for "${this.id}".`,
      );
      return Promise.resolve(refusalOf(command, full));
    }
    const reply = this.usage.count(
      new Promise<ActorResult>((resolve) => this.#line.add({ ask, command, resolve })),
    );
    this.#proceed();
    return reply;
  }

  /** Resolves when the actor is awake, or has failed to wake. */
  async wake(by: "subscriber" | "seat" | "alarm", input?: unknown): Promise<void> {
    if (this.#phase === "awake") return this.syncConnections();
    if (by === "subscriber" || (this.#wantedBy ?? "alarm") === "alarm") this.#wantedBy = by;
    this.#input ??= input;
    this.#proceed();
    await this.#transition;
  }

  /**
   * Runs `work` while the actor is not in memory, and nothing else writes its rows. Asks wait
   * meanwhile. Handlers that are at work get `pendingTimeoutMs` to end, and are then cut. Afterwards
   * the alarm follows the stored wake time, and subscribers get the stored values.
   */
  whileUnloaded<Value>(work: () => Promise<Value>): Promise<Value> {
    const { host } = this;
    if (this.#phase === "gone") throw new Error(`"${this.id}" has left memory.`);
    return new Promise((resolve, reject) => {
      this.#unloadRequests ??= new UnloadRequests(host.pendingTimeoutMs, () => this.#proceed());
      this.#unloadRequests.waiting.push(async () => {
        if (host.stopped) return reject(hostClosed());
        const result = (async () => await work())();
        await result.catch(() => {});
        await this.#catchUp();
        resolve(result);
      });
      this.#stopJobs();
      this.#proceed();
    });
  }

  /** Has the actor's own rule judge these subscriptions. */
  judge(seats: Iterable<Seat>): void {
    for (const seat of seats) this.activation?.judge(seat);
    this.wake("seat");
  }

  /** Has the instance, if there is one, work out the results of the live asks that are observed. */
  serveObservers(): void {
    const { activation, host, cell } = this;
    const observers = this.#committed?.observers;
    if (!observers || this.#phase !== "awake") return;
    const { instance, journal } = activation!;
    (activation!.observers = observers).attach({
      instance,
      cell,
      router: host,
      afterCommit: (callback) => journal.add({ release: (error) => error ?? callback() }),
      screen: (ask, result) => withoutHeard(ask, result, instance, true) as ActorResult,
    });
  }

  syncConnections(): void {
    this.activation?.nudge();
    if (this.#phase === "awake" && !this.host.closed) this.activation?.attendance.sync();
    this.runJobs();
  }

  /** Ends the instance and answers all that waits. With `abandon`, nothing more is committed. */
  async evict(error: ActorError, abandon?: boolean): Promise<void> {
    const cut = interrupted("The host was closed while it ran.");
    const { journal } = this.activation ?? this.#remains ?? {};
    if (abandon) journal?.fail(error.errcode === "STORAGE_ERROR" ? error : cut);
    this.#refuse(error);
    while (this.#transition || this.#phase === "awake" || this.#phase === "absent") {
      this.#unload(this.usage.busy || abandon ? cut : undefined);
      await this.#transition;
    }
  }

  runJobs(): void {
    const { activation } = this;
    const records = activation ?? this.#remains;
    if (this.#transition || this.#unloadRequests || !records) return;
    records.data?.proceed();
    if (records.outboxInUse) (this.#courier ??= new Courier(this, records)).run();
    if (!activation?.jobsInUse) return;
    activation.attendance.resume();
    (this.#jobRunner ??= new JobRunner(this, activation)).run();
  }

  eraseNow(): void {
    const resolve = async (reply: ActorResult | Promise<ActorResult>) => {
      const [, error] = await reply;
      if (error && !this.host.closed) this.#eraseLater(error);
    };
    this.#line.addFirst({ ask: new Ask(this.id, "destroy"), command: SELF_ERASURE, resolve });
    this.#proceed();
  }

  event(topic: string, data: unknown): void {
    this.activation?.state.event(topic, data);
  }

  needed(): void {
    if (this.#phase === "gone" || this.host.stopped) this.#refuse(hostClosed());
    else this.#proceed();
  }

  drained(): void {
    if (this.#phase === "awake" && !this.#unloadRequests) this.host.awake.used(this);
    else this.#proceed();
  }

  eased(): void {
    if (this.#unloadRequests) this.#proceed();
  }

  sleepIfIdle(): void {
    const { activation } = this;
    const atWork = this.usage.busy || !activation?.journal.idle || this.cell.life === "starting" ||
      activation.instance.model?.busy?.() || activation.observers?.asks?.busy;
    if (!atWork) return this.#unload();
    // The end of its last commit then counts as a use, after which `maxAwake` looks at it again.
    const { journal } = activation ?? {};
    if (journal && !journal.idle && !journal.failure) this.usage.count(journal.committed());
  }

  crashed(reason: unknown, source: string): void {
    const starting = this.cell.life === "starting";
    this.host.hooks?.life("crash", this.id, reason);
    this.#unload(interrupted("The actor crashed while it ran."), starting ? "code" : "crash");
    this.host.report(reason, this.id, source);
    // Starting again for the asks that wait would only crash again.
    if (starting) {
      this.#refuse(
        failure("ACTOR_FAILED", `"${this.id}" crashed: ${messageOf(reason)}`, reason)[1],
      );
    }
  }

  commitFailed(error: ActorError): void {
    const starting = this.cell.life === "starting" || this.#phase === "loading";
    this.host.report(error, this.id, "durable");
    // A state that may never have been stored can have refused them.
    for (const seat of this.#seats()) seat.allowed ||= undefined;
    // Whatever the store had: the commit may have gone through, with new work in it.
    this.host.alarm.retry(this.id, "store", this.#input);
    this.#unload(error, "store");
    if (starting) this.#refuse(error);
  }

  /** Takes the next step, whatever that is. Every transition ends here. */
  #proceed(): void {
    while (!this.#transition && this.#phase !== "gone") {
      if (this.#unloadRequests) return this.#makeWay(this.#unloadRequests);
      const { activation } = this;
      const next = this.#line.first;
      // What remains has its own timer, and to load it again would cut its deliveries short.
      if (this.#remains && this.#wantedBy === "alarm") this.#wantedBy = undefined;
      const wanted = next || this.#wantedBy || this.cell.mailbox.size;
      if (this.#remains) {
        const { journal } = this.#remains;
        if (!wanted && !journal.idle) this.usage.count(journal.committed());
        return wanted || !this.usage.busy ? this.#unload() : undefined;
      } else if (activation) {
        if (!next || (activation.erasing && next.command !== SELF_ERASURE)) return;
        this.#serve(next, activation);
      } else if (!wanted) {
        if (this.usage.busy) return;
        this.#phase = "gone";
        this.host.left(this.id);
      } else if (this.host.stopped) this.#refuse(hostClosed());
      else if (next?.command.operation === "exists") this.#answerUnloaded("loading", next);
      else if (next?.command.operation === "destroy" && !this.#needsVerdict(next)) {
        this.#answerUnloaded("erasing", next);
      } else this.#enter("loading", () => this.#load());
    }
  }

  /** Whether it need not join the line. What is at work may be waiting for a tell or an ask of its own. */
  #passes({ from }: Ask, { operation }: Command): boolean {
    return this.#unloadRequests ? operation === "tell" || from === this.id : !this.#line.size;
  }

  #makeWay(requests: UnloadRequests): void {
    if (this.activation || this.#remains) {
      if (this.usage.busy <= this.#line.size) this.#unload();
      else if (requests.overdue) this.#unload(interrupted("An operator stopped it while it ran."));
      return;
    }
    requests.stopTimer();
    this.#unloadRequests = undefined;
    this.#enter("aside", async () => {
      for (const work of requests.waiting) await work();
    });
  }

  /** The rows have been changed from outside. */
  async #catchUp(): Promise<void> {
    const { host, id } = this;
    const cell = this.#committed;
    if (cell?.topics.subscribers || cell?.audienceInUse?.members.size) {
      // Those who were turned away may be waiting for the actor to be created.
      const refused = cell.topics.failing && cell.hasSharedSubscribers;
      this.#wantedBy = refused ? "subscriber" : this.#wantedBy ?? "alarm";
    }
    host.alarm.loaded(id);
    try {
      this.#wakeLater((await readActor(host, id)).wakeAt);
    } catch {
      host.alarm.retry(id, "store");
    }
  }

  #transfer({ payload }: Ask): Promise<ActorResult> {
    const reply = transferServers.get(this.host)?.(this, payload);
    this.#proceed();
    return reply ?? Promise.resolve(failure("UNSUPPORTED_ASK", "This host cannot be transferred."));
  }

  #stopJobs(): void {
    this.#courier?.stop();
    this.#jobRunner?.stop();
    this.#courier = this.#jobRunner = undefined;
  }

  get #committed(): CommittedCell | undefined {
    return this.host.committedCellInUse(this.id);
  }

  #seats(): Iterable<Seat> {
    return this.host.committedCell(this.id).audienceInUse?.seats.values() ?? [];
  }

  #needsVerdict({ ask, allowed }: Waiting): boolean {
    return !allowed && !!ask.caller && !!this.definition?.authorize;
  }

  #serve(next: Waiting, activation: Activation): void {
    const { ask, command } = next;
    if (command.operation !== "destroy" || (command.id && activation.replies.lookUp(command.id))) {
      return this.#line.answer(next, () => this.#run(ask, command));
    }
    const refusal = this.#needsVerdict(next) && activation.access!.refusal(ask, command);
    if (refusal) return this.#line.answer(next, () => committed(activation, [null, refusal]));
    next.allowed = true;
    activation.reportsLateChanges = false;
    this.#unload(interrupted("The actor was destroyed while it ran."));
  }

  #answerUnloaded(phase: "loading" | "erasing", next: Waiting): void {
    this.#enter(phase, () =>
      new Promise((done) =>
        this.#line.answer(next, () => {
          const reply = phase === "erasing" ? this.#erase(next) : existsInStore(this.host, this.id);
          reply.then(done);
          return reply;
        })
      ));
  }

  /** Asks wait until the transition has ended. A load that succeeds leaves the actor awake. */
  #enter(phase: Phase, transition: () => Promise<unknown>): void {
    let end: () => void;
    this.#phase = phase;
    // Set before it begins, since its first step may lead back here.
    this.#transition = new Promise((resolve) => end = resolve);
    transition().then(() => {
      this.#transition = undefined;
      if (this.activation?.journal.failure) this.activation = undefined;
      if (this.#remains?.journal.failure) this.#remains = undefined;
      this.#phase = this.activation ? "awake" : this.#remains ? "absent" : "asleep";
      if (this.activation) this.#start(this.activation);
      else this.runJobs();
      this.#proceed();
      end();
    });
  }

  #run(ask: Ask, command: Command): Promise<ActorResult> {
    if (ask.abandoned) return Promise.resolve(aborted());
    const hold = this.activation!.observers?.hold(ask, !!command.id?.ageMs);
    const reply = runCommand(this, this.activation!, ask, command);
    return hold?.(reply) ?? reply;
  }

  async #load(): Promise<void> {
    const { host, id } = this;
    let stored: StoredActor | undefined;
    try {
      const read = await readActor(host, id);
      if (!read.rows.size && !movedTypes.has(host)) {
        movedTypes.set(host, await readMovedTypes(host));
      }
      stored = read;
      if (!stored.rows.size && movedTypes.get(host)!.includes(this.type)) {
        return this.#refuse(notCreatedHere(id));
      }
      const bySubscriber = this.#wantedBy === "subscriber";
      this.#wantedBy = undefined;
      if (host.stopped) return;
      if (stored.rows.has(HOLD)) {
        const refusal = await heldBack(host, id, stored);
        if (refusal) return this.#refuse(refusal);
      }
      if (stored.rows.has(ERASE)) {
        if (bySubscriber) this.#wantedBy = "subscriber";
        return this.eraseNow();
      }
      const exists = readMeta(stored.rows);
      const creator = exists ? undefined : this.#findCreator(stored, bySubscriber);
      const activation = (exists || creator) && await activate(this, stored, this.#line, creator);
      host.alarm.loaded(id);
      if (!activation) {
        // `onCreate` has failed for one, and the others are still to have their try.
        if (creator?.seat || creator?.waiting) {
          this.#wantedBy ??= bySubscriber ? "subscriber" : "seat";
        }
        if (this.#wantedBy !== "subscriber") this.#input = undefined;
        return;
      }
      // A job that may have ended the last host is counted before any of the actor's code runs.
      if (activation.jobsInUse?.hasSuspects && await activation.journal.committed()) return;
      if (host.stopped) await activation.close(hostClosed());
      else this.activation = activation;
    } catch (cause) {
      const error = stored ? cannotStart(id, cause) : storageError(cause);
      host.report(error, id, "durable");
      if (stored) this.#wakeLater(stored.wakeAt, "code");
      else if (this.#wantedBy || host.find(id)?.topics.subscribers) {
        host.alarm.retry(id, "store", this.#input);
      }
      this.#refuse(error);
    }
  }

  /** For an actor that does not exist. With no creator, only what remains of it is in memory. */
  #findCreator(stored: StoredActor, bySubscriber: boolean): Creator | undefined {
    const { definition, cell } = this;
    const remains = new Records(this, stored);
    const seated = creatorAmongSeats(this);
    const waiting = seated ? undefined : firstToChangeLife(this, remains, this.#line);
    if (definition?.create) {
      for (const ask of cell.mailbox.waiting()) ask.evict?.([null, notCreated(this.id)]);
    }
    const unasked = !definition?.create && (bySubscriber || cell.mailbox.size > 0);
    const creates = waiting ? waiting.command.operation !== "destroy" : seated || unasked;
    if (!creates || !remains.journal.idle) {
      if (unasked) this.#wantedBy = "subscriber";
      return void (this.#remains = remains);
    }
    const { operation, input } = waiting?.command ?? {};
    // A rule has allowed this caller its own input, and no other.
    const own = operation === "create" || (definition?.authorize && (waiting || seated));
    const creator = seated ?? { input, caller: waiting?.ask.caller, ...waiting && { waiting } };
    return { ...creator, input: this.#input = own ? creator.input : this.#input ?? creator.input };
  }

  #start({ instance, journal }: Activation): void {
    this.#wantedBy = undefined;
    for (const topic of this.cell.topics.names()) this.cell.topics.forget(topic);
    this.usage.count(journal.committed());
    this.usage.watch(this.definition?.idleMs ?? this.host.idleMs);
    this.host.awake.woke();
    // They may have come since it was made, with no batch to follow.
    for (const seat of this.#seats()) this.activation!.judge(seat);
    this.cell.start(instance, "register");
    this.serveObservers();
    this.syncConnections();
  }

  /** With `cut`, it ends although handlers may be at work. Without, it goes to sleep. */
  #unload(cut?: ActorError, fault?: Fault): void {
    const { activation, cell, host } = this;
    if (this.#transition) return;
    this.#stopJobs();
    if (this.#remains) return this.#enter("unloading", () => this.#closeRemains(fault));
    if (!activation) return;
    activation.observers?.detach();
    this.usage.unwatch();
    host.awake.slept(this);
    // A model's own work starts again with each wake, and no job counts the crashes that it causes.
    const byOwnWork = fault === "crash" && !!activation.instance.model?.busy &&
      !activation.runs.busy;
    this.#enter("unloading", async () => {
      const crashed = fault === "crash" || fault === "code";
      cell.mailbox.open();
      if (cut) activation.runs.stop(cut, crashed);
      // Before their signals are aborted, so that no handler seems to have ended by itself.
      if (cut && !crashed) await activation.runs.cutWaiting();
      const destroying = cell.retire();
      host.hooks?.life("unregister", this.id);
      if (crashed) await activation.runs.cutWaiting();
      if (destroying) await cell.outwait(destroying);
      await activation.close(cut ?? interrupted("The actor went to sleep."));
      this.activation = undefined;
      const { wakeAt } = activation.journal;
      if (byOwnWork && wakeAt === 0) host.alarm.retry(this.id, "crash");
      else if (fault !== "store") this.#wakeLater(wakeAt, fault);
    });
  }

  async #closeRemains(fault: Fault | undefined): Promise<void> {
    const remains = this.#remains!;
    await remains.close();
    this.#remains = undefined;
    if (!fault && !remains.journal.failure) this.#wakeLater(remains.journal.wakeAt);
  }

  #wakeLater(wakeAt: number | undefined, fault?: "code" | "crash"): void {
    const { alarm } = this.host;
    if (wakeAt === undefined) return;
    if (fault === "code" && wakeAt <= Date.now() + RETRY_MS) alarm.retry(this.id, fault);
    else alarm.expect(wakeAt, fault ? AFTER_CRASH_MS : 0);
  }

  async #erase({ ask, command }: Waiting): Promise<ActorResult> {
    const { host, id } = this;
    for (const ask of this.cell.mailbox.waiting()) {
      ask.evict?.(failure("ACTOR_STOPPED", `"${id}" was destroyed.`));
    }
    this.#input = undefined;
    const hook = this.hook = hookAsk(id, "onErase", ask.caller, command.id);
    ask.blockers = () => [hook];
    try {
      const stored = await readActor(host, id);
      if (stored.rows.has(HOLD)) {
        if (dropsHeld(ask, stored)) return await dropHeld(host, id, stored);
        const refusal = await heldBack(host, id, stored);
        if (refusal) return refusalOf(command, refusal);
      }
      // It has come second to a `destroy`, and the actor may have been made again since.
      if (command === SELF_ERASURE && !stored.rows.has(ERASE)) return [undefined, null];
      const result = await erase(this, stored, command, hook);
      if (!result[1] && !this.definition?.create) {
        this.#committed?.observers?.giveUp(failure("ACTOR_NOT_FOUND", `"${id}" was erased.`)[1]);
      }
      if (result[1] && command === SELF_ERASURE) this.#refuse(cannotStart(id, result[1].errmsg));
      return result;
    } catch (error) {
      if (command === SELF_ERASURE) this.#refuse(storageError(error));
      return [null, storageError(error)];
    }
  }

  #eraseLater(error: ActorError): void {
    this.host.report(error, this.id, "onErase");
    this.host.alarm.retry(this.id, error.errcode === "STORAGE_ERROR" ? "store" : "code");
  }

  #refuse(error: ActorError): void {
    this.#wantedBy = this.#input = undefined;
    const cell = this.host.closed ? undefined : this.#committed;
    cell?.observers?.giveUp(error);
    cell?.outOfReach(error);
    for (let next: Waiting | undefined; (next = this.#line.first);) {
      const { command } = next;
      this.#line.answer(next, () => refusalOf(command, error));
    }
    for (const ask of this.cell.mailbox.waiting()) ask.evict?.([null, error]);
  }
}
