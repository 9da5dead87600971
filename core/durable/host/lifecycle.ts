import type { Ask } from "../../actor/ask.ts";
import { aborted } from "../../base/cancellation.ts";
import type { Cell, CellOwner } from "../../system/cell.ts";
import type { Hooks } from "../../system/observer.ts";
import { type ActorError, type ActorResult, failure, messageOf } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import { Activation } from "./activation.ts";
import { type Alarm, RETRY_MS } from "./alarm.ts";
import type { Committer } from "../commit/committer.ts";
import { runChore, runOrder, type Stage } from "./dispatch.ts";
import { erase, showInitial } from "./erase.ts";
import type { ActorKey } from "../key.ts";
import type { QueuePolicy } from "../parts/jobs/inbox.ts";
import type { Command } from "../command.ts";
import { type DurableClass, restore } from "./restore.ts";
import { readMeta } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import { interrupted, storageError } from "../commit/stored_result.ts";
import { Usage } from "./usage.ts";
import { WorkingCell } from "./working_cell.ts";

/** The pause between a crash and the stored work that is due, which keeps a crash loop slow. */
const AFTER_CRASH_MS = 100;

/** What a resident needs of its host. */
export interface Premises extends CellOwner {
  readonly committer: Committer;
  readonly alarm: Alarm;
  readonly queuePolicy: QueuePolicy;
  readonly idleMs: number;
  open(id: string): Cell;
  find(id: string): Cell | undefined;
  connectionsTo(id: string): ReadonlyMap<string, Caller>;
  through(ask: Ask, cell: Cell): Promise<ActorResult>;
  /** The store has failed. If the actor still has subscribers after a while, it is loaded again. */
  revisit(id: string, input: unknown): void;
  /** The actor is asleep, and its resident is not used again. */
  left(id: string): void;
}

interface Job {
  readonly ask: Ask;
  readonly command: Command;
  readonly resolve: (reply: ActorResult | Promise<ActorResult>) => void;
}

/** One durable actor while it is in memory: loading, awake, or on its way out. */
export class Lifecycle implements Stage {
  readonly cell: WorkingCell;
  activation: Activation | undefined;
  readonly #host: Premises;
  readonly #Class: DurableClass;
  readonly #key: ActorKey;
  /** The load, unload or erasure under way. Jobs wait for it. */
  #transition: Promise<void> | undefined;
  #waiting: Job[] = [];
  /** Set when it should wake although no ask waits. Only a subscriber's summons creates it. */
  #summons: "subscriber" | "alarm" | undefined;
  /** The first input given. Kept, since the commit that creates the actor may fail. */
  #input: unknown;
  readonly #usage = new Usage();
  #stopIdleTimer: (() => void) | undefined;
  #stopChoreTimer: (() => void) | undefined;

  constructor(host: Premises, id: string, Class: DurableClass, key: ActorKey) {
    this.#host = host;
    this.#Class = Class;
    this.#key = key;
    this.cell = new WorkingCell(host, id, {
      event: (topic, data) => this.activation?.topics.event(topic, data),
      crashed: (reason, source) => this.#crashed(reason, source),
    });
  }

  get hooks(): Hooks | undefined {
    return this.#host.hooks;
  }

  send(ask: Ask): Promise<ActorResult> {
    return this.#host.through(ask, this.cell);
  }

  execute(ask: Ask, command: Command): Promise<ActorResult> {
    const { activation } = this;
    // The usual case, in which `#proceed` would do the same with more steps.
    if (
      activation && !this.#transition && !this.#waiting.length && command.operation !== "destroy"
    ) {
      return this.#usage.count(this.#run(activation, ask, command));
    }
    const { maxQueuedAsks } = this.#host;
    if (this.#transition && this.#waiting.length >= maxQueuedAsks) {
      return Promise.resolve(
        failure("MAILBOX_FULL", `${maxQueuedAsks} asks already wait for "${this.cell.id}".`),
      );
    }
    return this.#usage.count(
      new Promise((resolve) => {
        this.#waiting.push({ ask, command, resolve });
        this.#proceed();
      }),
    );
  }

  /** Resolves when the actor is awake, or has failed to wake. */
  async summon(by: "subscriber" | "alarm", input?: unknown): Promise<void> {
    if (this.activation) return this.#runChores();
    if (this.#summons !== "subscriber") this.#summons = by;
    this.#input ??= input;
    this.#proceed();
    await this.#transition;
  }

  /** Resolves when no ask is under way. */
  drained(): Promise<void> {
    return this.#usage.drained();
  }

  /** Ends the instance and answers all that waits. With `abandon`, nothing more is committed. */
  async evict(error: ActorError, abandon?: boolean): Promise<void> {
    if (abandon) this.activation?.journal.close(error);
    this.#refuse(error);
    while (this.#transition || this.activation) {
      if (this.activation) {
        this.#unload(
          this.#usage.busy ? interrupted("The host was closed while the ask ran.") : undefined,
        );
      }
      await this.#transition;
    }
  }

  /** Takes the next step, whatever that is. Every transition ends here. */
  #proceed(): void {
    while (!this.#transition) {
      const { activation } = this;
      const job = this.#waiting[0];
      if (
        job?.command.operation === "destroy" &&
        !(job.command.id && activation?.ledger.lookUp(job.command.id))
      ) {
        if (activation) this.#unload(interrupted("The actor was destroyed while the ask ran."));
        else this.#change(this.#erase(this.#waiting.shift()!));
      } else if (!activation) {
        if (!job && !this.#summons && !this.cell.mailbox.size) return this.#host.left(this.cell.id);
        this.#change(this.#load());
      } else if (job) {
        this.#waiting.shift();
        job.resolve(this.#run(activation, job.ask, job.command));
      } else return;
    }
  }

  #run(activation: Activation, ask: Ask, command: Command): Promise<ActorResult> {
    return ask.abandoned ? Promise.resolve(aborted()) : runOrder(this, activation, ask, command);
  }

  #change(transition: Promise<void>): void {
    const current: Promise<void> = this.#transition = Promise.all([this.#transition, transition])
      .then(() => {
        if (this.#transition !== current) return;
        this.#transition = undefined;
        this.#proceed();
      });
  }

  async #read(): Promise<StoredActor> {
    await this.#host.committer.claim();
    return await this.#host.committer.store.read(this.cell.id);
  }

  async #load(): Promise<void> {
    const host = this.#host;
    const { id } = this.cell;
    let stored: StoredActor | undefined;
    try {
      stored = await this.#read();
      const wanted = this.#summons === "subscriber" || this.#waiting.length ||
        this.cell.mailbox.size;
      this.#summons = undefined;
      this.#input ??= this.#waiting[0]?.command.input;
      if (host.stopped) return;
      // Woken only to forget the asks of an actor that was destroyed.
      if (!wanted && !readMeta(stored.rows)) return void await erase(id, stored, host.committer);
      this.activation = new Activation(
        {
          id,
          key: this.#key,
          committer: host.committer,
          queuePolicy: host.queuePolicy,
          audience: () => host.open(id),
          report: (error, source) => host.report(error, id, source),
          choresChanged: () => this.#runChores(),
          commitFailed: (error) => this.#commitFailed(error),
        },
        stored,
        restore(this.#Class, stored.rows, this.#input),
      );
    } catch (cause) {
      const error = stored
        ? failure(
          "ACTOR_FAILED",
          `"${id}" cannot start, and what it has stored is left as it is. ${messageOf(cause)}`,
          cause,
        )[1]
        : storageError(cause);
      host.report(error, id, "durable");
      if (!stored) host.revisit(id, this.#input);
      this.#refuse(error);
      if (!stored || stored.wakeAt !== undefined) host.alarm.expect(stored?.wakeAt ?? 0, RETRY_MS);
      return;
    }
    for (const topic of this.cell.topics.names()) this.cell.topics.forget(topic);
    const { journal, instance } = this.activation;
    this.#stopIdleTimer = this.#usage.watch(
      host.idleMs,
      () => !journal.idle || this.cell.life === "starting" || !!instance.model?.busy?.(),
      () => this.#unload(),
    );
    this.cell.start(instance, "register");
    this.#runChores();
  }

  /** With `cut`, running asks lose what they have not committed. Without, it goes to sleep. */
  #unload(cut?: ActorError, retryMs = 0, crashed?: boolean): void {
    const { activation } = this;
    if (!activation) return;
    this.#stopIdleTimer?.();
    this.#stopChoreTimer?.();
    const cutting = cut && activation.cut(cut, crashed);
    const destroying = this.cell.retire();
    this.activation = undefined;
    this.#host.hooks?.life("unregister", this.cell.id);
    this.#change((async () => {
      await (cutting ?? activation.cut(interrupted("The actor went to sleep.")));
      if (destroying) await this.cell.outwait(destroying);
      const { wakeAt } = activation.journal;
      if (wakeAt !== undefined) this.#host.alarm.expect(wakeAt, retryMs);
    })());
  }

  async #erase({ command, resolve }: Job): Promise<void> {
    const { id } = this.cell;
    for (const ask of this.cell.mailbox.waiting()) {
      ask.evict?.(failure("ACTOR_STOPPED", `"${id}" was destroyed.`));
    }
    this.#input = undefined;
    try {
      const stored = await this.#read();
      const result = await erase(id, stored, this.#host.committer, command.id);
      const audience = this.#host.find(id);
      if (audience && !result[1]) showInitial(audience, this.#Class, command.input);
      if (command.id) this.#host.alarm.expect(Date.now() + RETRY_MS);
      resolve(result);
    } catch (error) {
      resolve([null, storageError(error)]);
    }
  }

  #crashed(reason: unknown, source: string): void {
    const { id, life } = this.cell;
    this.#host.hooks?.life("crash", id, reason);
    this.#unload(
      interrupted("The actor crashed while the ask ran."),
      life === "starting" ? RETRY_MS : AFTER_CRASH_MS,
      true,
    );
    this.#host.report(reason, id, source);
    // Starting again for the asks that wait would only crash again.
    if (life === "starting") {
      this.#refuse(failure("ACTOR_FAILED", `"${id}" crashed: ${messageOf(reason)}`, reason)[1]);
    }
  }

  #commitFailed(error: ActorError): void {
    const starting = this.cell.life === "starting";
    this.#host.report(error, this.cell.id, "durable");
    const wakesAnyway = (this.activation?.journal.wakeAt ?? Infinity) <= Date.now() + RETRY_MS;
    if (!wakesAnyway) this.#host.revisit(this.cell.id, this.#input);
    this.#unload(error, RETRY_MS);
    if (starting) this.#refuse(error);
  }

  #refuse(error: ActorError): void {
    this.#summons = this.#input = undefined;
    for (const { resolve } of this.#waiting.splice(0)) resolve([null, error]);
    for (const ask of this.cell.mailbox.waiting()) ask.evict?.([null, error]);
  }

  #runChores(): void {
    const { activation } = this;
    this.#stopChoreTimer?.();
    if (!activation || this.#host.closed) return;
    for (const chore of activation.takeChores(this.#host.connectionsTo(this.cell.id))) {
      if (this.activation === activation) this.#usage.count(runChore(this, activation, chore));
    }
    const next = this.activation?.nextChoreAt;
    if (next !== undefined) {
      this.#stopChoreTimer = this.#host.alarm.at(next, () => this.#runChores());
    }
  }
}
