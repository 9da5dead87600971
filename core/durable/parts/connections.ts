import type { Ask } from "../../actor/ask.ts";
import type { Instance } from "../../actor/instance.ts";
import type { ActorResult } from "../../base/result.ts";
import type { AskContext, Caller, Connection } from "../../base/types.ts";
import { encode } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import type { PartOwner } from "../commit/part.ts";
import { row, rowKey, rowsOf } from "../commit/rows.ts";
import { newJob } from "./jobs/job.ts";
import type { Jobs } from "./jobs/jobs.ts";

type Hook = "onConnect" | "onDisconnect";

/** The optional members by which an actor hears of connections. */
type Listening = Partial<Record<Hook, (connection: Connection, ctx: AskContext) => unknown>>;

export function hearsOfConnections(actor: object): boolean {
  const { onConnect, onDisconnect } = actor as Listening;
  return typeof onConnect === "function" || typeof onDisconnect === "function";
}

/** Runs the job of a hook, whose payload is the connection's id and whose caller is the connection's. */
export function callHook({ actor }: Instance, ask: Ask): ActorResult | Promise<ActorResult> {
  const connection = { id: (ask.payload as Connection).id, caller: ask.caller! };
  const outcome = (actor as Listening)[ask.asktype as Hook]?.(connection, ask);
  return outcome instanceof Promise
    ? outcome.then(() => (ask.onProgress?.(), [null, null]))
    : [null, null];
}

/**
 * The connections that an actor has been told of. They are stored, so that it is also told of the
 * end of those that went with a killed host.
 */
export class Connections {
  /** Each one's caller. */
  readonly #known: Map<string, Json>;
  readonly #owner: PartOwner;
  /** Those that have ended while their `onConnect` is still to finish. */
  #held: Set<string> | undefined;

  constructor(owner: PartOwner, rows: Map<string, string>) {
    this.#known = rowsOf(rows, "connection");
    this.#owner = owner;
  }

  /** Adds the jobs that bring the actor in step with the connections that there are now. */
  sync(live: ReadonlyMap<string, Caller> | undefined, jobs: () => Jobs): void {
    for (const [id, caller] of this.#known) {
      if (!live?.has(id)) this.#ended(id, caller, jobs());
    }
    live?.forEach((caller, id) => {
      if (!this.#known.has(id)) this.#tell("onConnect", id, encode(caller, "caller"), jobs());
    });
  }

  /** Called when a job has ended, since `onDisconnect` may have been waiting for that. */
  resume(jobs: Jobs): void {
    this.#held?.forEach((id) => this.#ended(id, this.#known.get(id)!, jobs));
  }

  #ended(id: string, caller: Json, jobs: Jobs): void {
    if (jobs.table.isPending(rowKey("hook", `onConnect ${id}`))) (this.#held ??= new Set()).add(id);
    else this.#tell("onDisconnect", id, caller, jobs);
  }

  #tell(hook: Hook, id: string, caller: Json, { table }: Jobs): void {
    this.#held?.delete(id);
    if (hook === "onConnect") this.#known.set(id, caller);
    else this.#known.delete(id);
    this.#owner.write({ rows: [row("connection", id, this.#known.get(id))] });
    const fields = {
      ask: hook,
      payload: { id },
      caller,
      due: Date.now(),
      order: table.nextOrder(),
    };
    table.putReady(newJob("hook", `${hook} ${id}`, { ...fields, hook: true }));
  }
}
