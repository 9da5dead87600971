import type { Caller } from "../../base/types.ts";
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import { type Row, row, rowKey, rowsOf } from "../commit/rows.ts";
import { newJob } from "./jobs/job.ts";
import type { Jobs } from "./jobs/jobs.ts";

export type Hook = "onConnect" | "onDisconnect";

/** How long the state of a connection that is gone is kept, in case a cluster only lost its link. */
const KEEP_STATE_MS = 60_000;

export function hearsOfConnections(actor: object): boolean {
  const { onConnect, onDisconnect } = actor as Partial<Record<Hook, unknown>>;
  return typeof onConnect === "function" || typeof onDisconnect === "function";
}

interface StateRow {
  state: Json;
  /** Since when its connection has been gone. */
  gone?: number | undefined;
}

/** Who is connected now. */
export interface Presence {
  readonly present: ReadonlyMap<string, Caller>;
  /** Whether it is too early to say of one that is not present. */
  undecided(id: string): boolean;
}

/**
 * The connections that an actor has been told of, and the state that it has given them. They are
 * stored, so that it is also told of the end of those that went with a killed host.
 */
export class Connections implements Part {
  readonly #owner: PartOwner;
  /** Unset for an actor that has no hooks. */
  readonly #jobs: (() => Jobs) | undefined;
  /** Each one's caller. */
  readonly #known: Map<string, Json>;
  readonly #stored: Map<string, StateRow>;
  /** The states that the actor's code has had, and may change in place. */
  readonly #values = new Map<string, unknown>();
  readonly #handedOut = new Set<string>();
  /** Those that have ended while their `onConnect` is still to finish. */
  #held: Set<string> | undefined;

  constructor(owner: PartOwner, rows: Map<string, string>, jobs: (() => Jobs) | undefined) {
    this.#owner = owner;
    this.#jobs = jobs;
    this.#known = jobs ? rowsOf(rows, "connection") : new Map();
    this.#stored = rowsOf(rows, "connection-state");
  }

  stateOf(id: string): unknown {
    const stored = this.#stored.get(id);
    if (!stored) return;
    if (!this.#values.has(id)) this.#values.set(id, decode(stored.state));
    this.#handedOut.add(id);
    return this.#values.get(id);
  }

  /** `state` is the value's JSON. */
  setState(id: string, value: unknown, state: Json): void {
    this.#values.set(id, value);
    this.#handedOut.add(id);
    this.#owner.change({ rows: [this.#put(id, { state })] }, "a connection's state");
  }

  /** The states that were changed in place. A kill ends their connections, so this is soon enough. */
  takeRows(): Row[] {
    const rows: Row[] = [];
    for (const id of this.#handedOut) {
      const stored = this.#stored.get(id)!;
      try {
        const state = encode(this.#values.get(id), "connection.state", this.#owner.losses);
        if (JSON.stringify(state) === JSON.stringify(stored.state)) continue;
        rows.push(this.#put(id, { ...stored, state }));
      } catch (error) {
        this.#values.delete(id);
        this.#owner.report(error, "connection");
      }
    }
    this.#handedOut.clear();
    return rows;
  }

  close(): void {
    for (const id of this.#values.keys()) this.#handedOut.add(id);
  }

  /** Brings the actor in step with the connections that there are now. */
  sync({ present, undecided }: Presence): void {
    const isGone = (id: string) => !present.has(id) && !undecided(id);
    for (const [id, caller] of this.#known) if (isGone(id)) this.#ended(id, caller);
    for (const [id, caller] of this.#jobs ? present : []) {
      if (!this.#known.has(id)) this.#tell("onConnect", id, encode(caller, "caller"));
    }
    for (const [id, stored] of this.#stored) {
      const gone = isGone(id) ? stored.gone ?? Date.now() : undefined;
      const expired = gone !== undefined && gone + KEEP_STATE_MS <= Date.now() &&
        !this.#known.has(id) && !this.#isPending("onDisconnect", id);
      if (!expired && gone === stored.gone) continue;
      this.#owner.write({ rows: [this.#put(id, expired ? undefined : { ...stored, gone })] });
    }
  }

  /** Called when a job has ended, since `onDisconnect` may have been waiting for that. */
  resume(): void {
    this.#held?.forEach((id) => this.#ended(id, this.#known.get(id)!));
  }

  #put(id: string, stored: StateRow | undefined): Row {
    if (stored) this.#stored.set(id, stored);
    else for (const index of [this.#stored, this.#values, this.#handedOut]) index.delete(id);
    return row("connection-state", id, stored);
  }

  #isPending(hook: Hook, id: string): boolean {
    return !!this.#jobs?.().table.isPending(rowKey("hook", `${hook} ${id}`));
  }

  #ended(id: string, caller: Json): void {
    if (this.#isPending("onConnect", id)) (this.#held ??= new Set()).add(id);
    else this.#tell("onDisconnect", id, caller);
  }

  #tell(hook: Hook, id: string, caller: Json): void {
    const { table } = this.#jobs!();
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
