import type { Ask } from "../../actor/ask.ts";
import { aborted } from "../../base/cancellation.ts";
import { type ActorError, type ActorResult, failure, messageOf } from "../../base/result.ts";
import { type Command, refusalOf } from "../command.ts";
import { lossesIn } from "../commit/losses.ts";
import { readMeta } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import { interrupted, storageError } from "../commit/stored_result.ts";
import type { ActorKey } from "../key.ts";
import { Activation, type ActivationOwner } from "./activation.ts";
import { AFTER_CRASH_MS, type Fault, RETRY_MS } from "./alarm.ts";
import { runCommand } from "./commands.ts";
import { hostClosed } from "./durable_host.ts";
import { erase, showInitial } from "./erase.ts";
import { JobRunner } from "./job_runner.ts";
import { type DurableClass, restore } from "./restore.ts";
import type { HostServices } from "./services.ts";
import type { LoadedActor } from "./turn.ts";
import { Usage, type UsageOwner } from "./usage.ts";
import { WorkingCell, type WorkingCellOwner } from "./working_cell.ts";

/** `asleep` lasts only while asks are still in middleware, or in handlers that were cut. */
type Phase = "asleep" | "loading" | "awake" | "unloading" | "erasing" | "gone";

interface Waiting {
  readonly ask: Ask;
  readonly command: Command;
  readonly resolve: (reply: ActorResult | Promise<ActorResult>) => void;
}

/** One durable actor while it is in memory: it loads, sleeps, starts again and is erased here. */
export class Lifecycle implements LoadedActor, ActivationOwner, UsageOwner, WorkingCellOwner {
  readonly host: HostServices;
  readonly id: string;
  readonly key: ActorKey;
  readonly cell: WorkingCell;
  readonly usage: Usage = new Usage(this);
  /** Set from the end of a load to the end of the unload. */
  activation: Activation | undefined;
  readonly #Class: DurableClass;
  #phase: Phase = "asleep";
  /** The load, unload or erasure under way. */
  #transition: Promise<void> | undefined;
  #waiting: Waiting[] = [];
  /** Set when it should wake although no ask waits. Only a subscriber's wish creates it. */
  #wantedBy: "subscriber" | "alarm" | undefined;
  /** The first input given. Kept, since the commit that creates the actor may fail. */
  #input: unknown;
  #jobRunner: JobRunner | undefined;

  constructor(host: HostServices, id: string, Class: DurableClass, key: ActorKey) {
    this.host = host;
    this.id = id;
    this.key = key;
    this.#Class = Class;
    this.cell = new WorkingCell(host, id, this);
  }

  execute(ask: Ask, command: Command): Promise<ActorResult> {
    // The usual case, in which `#proceed` would do the same with more steps.
    if (this.#phase === "awake" && !this.#waiting.length && command.operation !== "destroy") {
      return this.usage.count(this.#run(ask, command));
    }
    const { maxQueuedAsks } = this.host;
    if (this.#transition && this.#waiting.length >= maxQueuedAsks) {
      const [, full] = failure(
        "MAILBOX_FULL",
        `${maxQueuedAsks} asks already wait for "${this.id}".`,
      );
      return Promise.resolve(refusalOf(command, full));
    }
    const reply = this.usage.count(
      new Promise<ActorResult>((resolve) => this.#waiting.push({ ask, command, resolve })),
    );
    this.#proceed();
    return reply;
  }

  /** Resolves when the actor is awake, or has failed to wake. */
  async wake(by: "subscriber" | "alarm", input?: unknown): Promise<void> {
    if (this.#phase === "awake") return this.#syncConnections();
    if (this.#wantedBy !== "subscriber") this.#wantedBy = by;
    this.#input ??= input;
    this.#proceed();
    await this.#transition;
  }

  /** Ends the instance and answers all that waits. With `abandon`, nothing more is committed. */
  async evict(error: ActorError, abandon?: boolean): Promise<void> {
    const cut = interrupted("The host was closed while it ran.");
    if (abandon) this.activation?.journal.fail(error.errcode === "STORAGE_ERROR" ? error : cut);
    this.#refuse(error);
    while (this.#transition || this.#phase === "awake") {
      this.#unload(this.usage.busy || abandon ? cut : undefined);
      await this.#transition;
    }
  }

  runJobs(): void {
    const { activation } = this;
    if (this.#phase !== "awake" || !activation?.jobsInUse) return;
    activation.connections?.resume(activation.jobsInUse);
    (this.#jobRunner ??= new JobRunner(this, activation)).run();
  }

  event(topic: string, data: unknown): void {
    this.activation?.state.event(topic, data);
  }

  needed(): void {
    if (this.#phase === "gone" || this.host.stopped) this.#refuse(hostClosed());
    else this.#proceed();
  }

  drained(): void {
    if (this.#phase === "awake") this.host.awake.used(this);
    else this.#proceed();
  }

  sleepIfIdle(): void {
    const { activation } = this;
    const atWork = this.usage.busy || !activation?.journal.idle || this.cell.life === "starting" ||
      activation.instance.model?.busy?.();
    if (!atWork) this.#unload();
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
    // Whatever the store had: the commit may have gone through, with new work in it.
    this.host.alarm.retry(this.id, "store", this.#input);
    this.#unload(error, "store");
    if (starting) this.#refuse(error);
  }

  /** Takes the next step, whatever that is. Every transition ends here. */
  #proceed(): void {
    while (this.#phase === "asleep" || this.#phase === "awake") {
      const { activation } = this;
      const next = this.#waiting[0];
      const { operation, id } = next?.command ?? {};
      if (operation === "destroy" && !(id && activation?.replies.lookUp(id))) {
        if (!activation) return this.#enter("erasing", () => this.#erase(this.#waiting.shift()!));
        activation.reportsLateChanges = false;
        this.#unload(interrupted("The actor was destroyed while it ran."));
      } else if (activation) {
        if (!next) return;
        this.#waiting.shift();
        next.resolve(this.#run(next.ask, next.command));
      } else if (next || this.#wantedBy || this.cell.mailbox.size) {
        if (this.host.stopped) this.#refuse(hostClosed());
        else this.#enter("loading", () => this.#load());
      } else {
        if (this.usage.busy) return;
        this.#phase = "gone";
        this.host.left(this.id);
      }
    }
  }

  /** Asks wait until the transition has ended. A load that succeeds leaves the actor awake. */
  #enter(phase: Phase, transition: () => Promise<unknown>): void {
    this.#phase = phase;
    this.#transition = transition().then(() => {
      this.#transition = undefined;
      if (this.activation?.journal.failure) this.activation = undefined;
      this.#phase = this.activation ? "awake" : "asleep";
      if (this.activation) this.#start(this.activation);
      this.#proceed();
    });
  }

  #run(ask: Ask, command: Command): Promise<ActorResult> {
    if (ask.abandoned) return Promise.resolve(aborted());
    return runCommand(this, this.activation!, ask, command);
  }

  async #read(): Promise<StoredActor> {
    await this.host.committer.claim();
    return await this.host.committer.store.read(this.id);
  }

  async #load(): Promise<void> {
    const { host, id } = this;
    let stored: StoredActor | undefined;
    try {
      stored = await this.#read();
      const wanted = this.#wantedBy === "subscriber" || this.#waiting.length ||
        this.cell.mailbox.size;
      this.#wantedBy = undefined;
      this.#input ??= this.#waiting[0]?.command.input;
      if (host.stopped) return;
      // Woken only to forget the asks of an actor that was destroyed.
      if (!wanted && !readMeta(stored.rows)) return void await erase(id, stored, host);
      const restored = restore(this.#Class, stored.rows, this.#input, lossesIn(host, id));
      const activation = new Activation(this, stored, restored);
      host.alarm.loaded(id);
      // A job that may have ended the last host is counted before any of the actor's code runs.
      if (activation.jobsInUse?.hasSuspects && await activation.journal.committed()) return;
      if (host.stopped) await activation.close(hostClosed());
      else this.activation = activation;
    } catch (cause) {
      const error = stored
        ? failure(
          "ACTOR_FAILED",
          `"${id}" cannot start, and what it has stored is left as it is. ${messageOf(cause)}`,
          cause,
        )[1]
        : storageError(cause);
      host.report(error, id, "durable");
      if (stored) this.#wakeLater(stored.wakeAt, "code");
      else if (this.#wantedBy || host.find(id)?.topics.subscribers) {
        host.alarm.retry(id, "store", this.#input);
      }
      this.#refuse(error);
    }
  }

  #start({ instance, journal }: Activation): void {
    this.#wantedBy = undefined;
    for (const topic of this.cell.topics.names()) this.cell.topics.forget(topic);
    this.usage.count(journal.committed());
    this.usage.watch(this.host.idleMs);
    this.host.awake.woke();
    this.cell.start(instance, "register");
    this.#syncConnections();
  }

  #syncConnections(): void {
    const { activation, host } = this;
    if (this.#phase === "awake" && !host.closed) {
      activation?.connections?.sync(host.connectionsTo(this.id), () => activation.jobs);
    }
    this.runJobs();
  }

  /** With `cut`, it ends although handlers may be at work. Without, it goes to sleep. */
  #unload(cut?: ActorError, fault?: Fault): void {
    const { activation, cell, host } = this;
    if (this.#phase !== "awake" || !activation) return;
    this.usage.unwatch();
    this.#jobRunner?.stop();
    this.#jobRunner = undefined;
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

  #wakeLater(wakeAt: number | undefined, fault?: "code" | "crash"): void {
    const { alarm } = this.host;
    if (wakeAt === undefined) return;
    if (fault === "code" && wakeAt <= Date.now() + RETRY_MS) alarm.retry(this.id, fault);
    else alarm.expect(wakeAt, fault ? AFTER_CRASH_MS : 0);
  }

  async #erase({ command, resolve }: Waiting): Promise<void> {
    const { host, id } = this;
    for (const ask of this.cell.mailbox.waiting()) {
      ask.evict?.(failure("ACTOR_STOPPED", `"${id}" was destroyed.`));
    }
    this.#input = undefined;
    try {
      const result = await erase(id, await this.#read(), host, command.id);
      if (host.find(id) && !result[1]) {
        showInitial(host.committedCell(id), this.#Class, command.input);
      }
      resolve(result);
    } catch (error) {
      resolve([null, storageError(error)]);
    }
  }

  #refuse(error: ActorError): void {
    this.#wantedBy = this.#input = undefined;
    for (const { command, resolve } of this.#waiting.splice(0)) resolve(refusalOf(command, error));
    for (const ask of this.cell.mailbox.waiting()) ask.evict?.([null, error]);
  }
}
