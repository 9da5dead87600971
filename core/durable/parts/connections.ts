import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import type { Instance } from "../../actor/instance.ts";
import type { AskContext, Caller, Connection } from "../../base/types.ts";
import { row, rowsOf } from "../commit/rows.ts";
import { loadResult } from "../commit/stored_result.ts";
import type { Chore, ChoreHost } from "./jobs/job.ts";

type Hook = "onConnect" | "onDisconnect";

/** The optional members by which an actor hears of connections. */
type Listening = Partial<Record<Hook, (connection: Connection, ctx: AskContext) => unknown>>;

export function hearsOfConnections(actor: object): boolean {
  const { onConnect, onDisconnect } = actor as Listening;
  return typeof onConnect === "function" || typeof onDisconnect === "function";
}

/**
 * The connections that an actor has been told of. They are stored, so that it is also told of the
 * end of those that went with a killed host.
 */
export class Attendance {
  /** Each one's caller. */
  readonly #told: Map<string, Json>;
  readonly #running = new Set<string>();
  readonly #host: ChoreHost;

  constructor(rows: Map<string, string>, host: ChoreHost) {
    this.#told = rowsOf(rows, "connection");
    this.#host = host;
  }

  /** The calls that bring the actor in step with the connections that there are now. */
  take(live: ReadonlyMap<string, Caller>): Chore[] {
    const gone = [...this.#told].filter(([id]) => !live.has(id) && !this.#running.has(id));
    const come = [...live].filter(([id]) => !this.#told.has(id) && !this.#running.has(id));
    return [
      ...gone.map(([id, caller]) => this.#chore("onDisconnect", id, caller)),
      ...come.map(([id, caller]) => this.#chore("onConnect", id, encode(caller, "caller"))),
    ];
  }

  #chore(hook: Hook, id: string, caller: Json): Chore {
    this.#running.add(id);
    const note = () => {
      if (hook === "onConnect") this.#told.set(id, caller);
      else this.#told.delete(id);
      this.#host.write(row("connection", id, this.#told.get(id)));
    };
    return {
      asktype: hook,
      payload: null,
      caller,
      perform({ actor }: Instance, ctx: AskContext) {
        const outcome = (actor as Listening)[hook]?.({ id, caller: decode(caller) as Caller }, ctx);
        return outcome instanceof Promise ? outcome.then(() => [null, null]) : [null, null];
      },
      started: note,
      finished: (result) => {
        note();
        this.#running.delete(id);
        if (result[1]) this.#host.report(loadResult(result)[1], "connection");
      },
    };
  }
}
