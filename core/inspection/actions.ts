// What an operator can do to one actor, on its host.
import { Ask } from "../actor/ask.ts";
import { type ActorError, messageOf } from "../base/result.ts";
import type { Caller } from "../base/types.ts";
import { callerFrom } from "../durable/caller_topics.ts";
import type { Command, Operation } from "../durable/command.ts";
import { BACKUP, type Backup, exists, META, type Row, rowKey } from "../durable/commit/rows.ts";
import { storeResult } from "../durable/commit/stored_result.ts";
import { writeChanges } from "../durable/commit/write.ts";
import { readActor } from "../durable/host/commands.ts";
import { digest } from "../durable/host/digest.ts";
import { HOLD } from "../durable/host/hold.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import type { Job } from "../durable/parts/jobs/job.ts";
import { readTopics, TopicRows } from "../durable/parts/topic_rows.ts";
import { decode } from "../values/decode.ts";
import type { Json } from "../values/json.ts";
import { revise } from "../values/revision.ts";
import { parsed } from "./problem_rows.ts";
import type { Action } from "./shapes.ts";
import { isInternal } from "./stored_view.ts";
import { dataOf, isWorkflow, Refused } from "./summaries.ts";

type Rows = Map<string, string>;

export function missing(what: string): Refused {
  return new Refused("NOT_FOUND", `There is no ${what}.`);
}

/** Names a value, so that an edit can say which one it replaces. */
export function tagOf(json: Json): string {
  return digest(JSON.stringify(json));
}

export function backupIn(rows: Rows): Backup {
  const text = rows.get(BACKUP);
  if (text === undefined) throw missing("state from before a migration");
  return JSON.parse(text);
}

function decoded(json: Json | undefined, what: string): unknown {
  try {
    return json === undefined ? json : decode(json);
  } catch (error) {
    throw new Refused("BAD_REQUEST", `${what} cannot be read: ${messageOf(error)}`);
  }
}

/** The rows that remove topics. They are not read, since they may be what stops the actor. */
function removing(rows: Rows, picks: (topic: unknown) => boolean): Row[] {
  return [...rows.keys()].flatMap((key) => {
    const [, kind, name] = /^(topic|patch):(.*)$/s.exec(key) ?? [];
    const isPicked = kind && picks([JSON.parse(name!)].flat()[0]);
    return isPicked ? [[key, null] as const] : [];
  });
}

/** One action on one actor. Its methods throw a `Refused`. */
export class Operating {
  readonly #host: LocalHost;
  readonly #id: string;
  readonly #command: Command;
  /** The asks that it makes, which are recorded as the action and not again by themselves. */
  readonly #own: WeakSet<Ask>;

  constructor(host: LocalHost, id: string, command: Command, own: WeakSet<Ask>) {
    this.#host = host;
    this.#id = id;
    this.#command = command;
    this.#own = own;
  }

  /** Resolves to the JSON of the result. */
  async run(act: Action): Promise<Json> {
    switch (act.action) {
      case "ask":
        return await this.#execute(
          "ask",
          act.name,
          decoded(act.payload, "The payload"),
          this.#callerOf(act.caller),
        );
      case "setState":
        return await this.#setState(act.name, act.value, act.was);
      case "resend":
        return this.#found(await this.#execute("resend", "resend", act.id), act.id);
      case "discard":
        return await this.#discard(act.id);
      case "cancelSchedule":
        return await this.#cancelSchedule(act.id);
      case "closeConnection":
        return this.#closeConnection(act.id);
      case "retryWorkflow":
        return await this.#askWorkflow("retry");
      case "cancelWorkflow":
        return await this.#askWorkflow("cancel");
      case "restoreState":
        return await this.#restoreState();
      case "erase":
        return (await this.#execute("destroy", "destroy", null), true);
      default:
        throw new Refused("UNSUPPORTED_ASK", "The actor's host does not know this action.");
    }
  }

  #callerOf(json: Json | undefined): Caller | undefined {
    const given = decoded(json, "The caller") as Caller | undefined;
    try {
      return given === undefined ? given : callerFrom(given);
    } catch (error) {
      throw new Refused("BAD_REQUEST", messageOf(error));
    }
  }

  /** Under the command's own name, so that one that a relay sends again runs once. */
  async #execute(
    operation: Operation,
    name: string,
    payload?: unknown,
    caller?: Caller,
  ): Promise<Json> {
    const ask = new Ask(this.#id, name, payload, caller);
    const { id } = this.#command;
    this.#own.add(ask);
    const command = { operation, ...id && { id } };
    const result = await this.#host[operation === "destroy" ? "erase" : "execute"](ask, command);
    const [data, error] = storeResult([dataOf(result) ?? null, null]);
    return dataOf([data, decode(error) as ActorError | null]);
  }

  #found(found: Json, id: number): true {
    if (!found) throw missing(`message ${id} among those set aside`);
    return true;
  }

  /** Changes rows while the actor is out of memory, which also works for one that cannot start. */
  #rewrite(changeOf: (rows: Rows) => Row[]): Promise<true> {
    const [host, actor] = [this.#host, this.#id];
    return host.whileUnloaded(actor, async () => {
      const { rows, wakeAt } = await readActor(host, actor);
      if (rows.has(HOLD)) {
        throw new Refused("CONFLICT", `"${actor}" is held by an export or an import.`);
      }
      const change = { actor, rows: new Map(changeOf(rows)), wakeAt, sameWakeAt: true };
      return dataOf<true>([true, await writeChanges(host.committer, [change]) ?? null]);
    });
  }

  #expectActor(rows: Rows): void {
    if (!exists(rows)) throw new Refused("ACTOR_NOT_FOUND", `"${this.#id}" does not exist.`);
  }

  #setState(name: string, value: Json, was: string | null | undefined): Promise<true> {
    decoded(value, "The value");
    return this.#rewrite((rows) => {
      this.#expectActor(rows);
      const old = removing(rows, (topic) => topic === name);
      if (was === undefined && !old.length) {
        throw missing(`state key "${name}". To add it, give "was": null`);
      }
      const stored = () => readTopics(new Map(old.map(([key]) => [key, rows.get(key)!]))).get(name);
      if (was !== undefined && was !== (old.length ? tagOf(stored()!.json) : null)) {
        throw new Refused("CONFLICT", `"${name}" has changed since it was read.`);
      }
      new TopicRows(name).rewrite(value, old);
      return old;
    });
  }

  /** With its old version, so that the code migrates it again or, after a rollback, can open it. */
  #restoreState(): Promise<true> {
    return this.#rewrite((rows) => {
      this.#expectActor(rows);
      const { version, topics } = backupIn(rows);
      const changed = removing(rows, () => true);
      for (const [name, json] of Object.entries(topics)) new TopicRows(name).rewrite(json, changed);
      return [...changed, [META, JSON.stringify({ ...JSON.parse(rows.get(META)!), version })]];
    });
  }

  /** Unset unless it has an instance whose changes are still committed. */
  get #activation() {
    const { activation } = this.#host.inMemory(this.#id) ?? {};
    return activation?.closed || activation?.runs.stopped ? undefined : activation;
  }

  async #discard(id: number): Promise<true> {
    if (this.#activation) return this.#found(await this.#execute("discard", "discard", id), id);
    return await this.#rewrite((rows) => {
      const key = rowKey("message", id);
      this.#found(rows.has(key) && parsed<Job>(rows.get(key)).due === undefined, id);
      return [[key, null]];
    });
  }

  async #cancelSchedule(id: string): Promise<true> {
    const key = rowKey("timer", id);
    function expectOwn(job: Partial<Job> | undefined) {
      if (!job) throw missing(`scheduled ask "${id}"`);
      if (!isInternal(job)) return;
      throw new Refused(
        "CONFLICT",
        "A workflow or a machine waits for this, and would wait for ever.",
      );
    }
    const activation = this.#activation;
    if (!activation) {
      return await this.#rewrite((rows) => {
        expectOwn(rows.has(key) ? parsed<Job>(rows.get(key)) : undefined);
        return [[key, null]];
      });
    }
    expectOwn(activation.jobsInUse?.table.get(key));
    activation.jobs.table.remove(key);
    activation.nudge();
    return dataOf<true>([true, await activation.journal.committed() ?? null]);
  }

  #closeConnection(id: string): true {
    const audience = this.#host.committedCellInUse(this.#id)?.audienceInUse;
    if (!audience?.members.has(id)) throw missing(`connection "${id}"`);
    audience.sendTo(
      id,
      revise(undefined, { close: "An operator has closed the connection." }, "reason"),
    );
    return true;
  }

  async #askWorkflow(name: string): Promise<Json> {
    if (!isWorkflow(this.#host.classOf(this.#id))) {
      throw new Refused("BAD_REQUEST", `"${this.#id}" is not a workflow.`);
    }
    this.#expectActor((await readActor(this.#host, this.#id)).rows);
    return await this.#execute("ask", name);
  }
}
