// What an operator can see of one actor, on its host. Nothing here loads it.
import type { ActorStore, StoredActor } from "../durable/commit/store.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import { readTopics } from "../durable/parts/topic_rows.ts";
import { backupIn, missing, tagOf } from "./actions.ts";
import { rowPage, steps, tables } from "./data_view.ts";
import type { Problems } from "./problems.ts";
import type { ConnectionItem, LiveView, Look, Slice, StoredView } from "./shapes.ts";
import { connectionItem, FIRST_ITEMS, listsOf, sliceOf, storedView } from "./stored_view.ts";
import { Refused } from "./summaries.ts";
import { type Expiring, Watch } from "./watches.ts";

export class Looking {
  readonly #host: LocalHost;
  readonly #store: ActorStore;
  readonly #problems: Problems;
  readonly #watches: Expiring<Watch>;

  constructor(host: LocalHost, store: ActorStore, problems: Problems, watches: Expiring<Watch>) {
    this.#host = host;
    this.#store = store;
    this.#problems = problems;
    this.#watches = watches;
  }

  /** Throws a `Refused`, or what the store or its rows make it throw. */
  async at(id: string, look: Look): Promise<unknown> {
    if (look.op === "look") return await this.#overview(id, look.revision);
    if (look.op === "denied") return (this.#watches.get(id)?.add(look.ask), null);
    const stored = await this.#read(id);
    const { rows } = stored;
    switch (look.op) {
      case "slice":
        return look.list === "connections"
          ? this.#connections(id, rows, look.offset, look.limit)
          : listsOf(rows, this.#phaseOf(id) !== "asleep")(look.list, look.offset, look.limit);
      case "value": {
        const topic = readTopics(rows).get(look.name);
        if (!topic) throw missing(`state key "${look.name}"`);
        return { value: topic.json, tag: tagOf(topic.json) };
      }
      case "rows":
        return await rowPage(this.#host, id, rows, look.query);
      case "tables":
        return await tables(this.#host, id, rows, look.name);
      case "steps":
        return await steps(this.#host, id, rows, look.offset, look.limit);
      case "backup": {
        const { version, topics } = backupIn(rows);
        return { version, state: topics };
      }
      case "check":
        return await this.#problems.check(id, stored);
      default:
        throw new Refused("UNSUPPORTED_ASK", "The actor's host does not know this request.");
    }
  }

  /** What is stored is read, and sent, only if it may differ from what the operator has. */
  async #overview(id: string, known: string | undefined): Promise<LiveView & Partial<StoredView>> {
    const watch = this.#watches.renew(id, this.#watches.get(id) ?? new Watch());
    const phase = this.#phaseOf(id);
    const revision = `${watch.revision}.${phase}`;
    let view: StoredView | undefined;
    if (revision !== known) {
      const stored = await this.#read(id);
      view = storedView(stored, phase !== "asleep", await this.#problems.check(id, stored));
      watch.connectionRows = new Map(
        [...stored.rows].filter(([key]) => key.startsWith("connection-state:")),
      );
    }
    const { cell } = this.#host.inMemory(id) ?? {};
    return {
      revision,
      now: Date.now(),
      phase,
      running: cell?.instance?.turn?.asktype,
      waiting: cell?.mailbox.size ?? 0,
      ...view,
      connections: this.#connections(id, watch.connectionRows, 0, FIRST_ITEMS),
      asks: watch.asks,
      asksSince: watch.since,
    };
  }

  #phaseOf(id: string): LiveView["phase"] {
    const life = this.#host.inMemory(id)?.cell.life;
    return life === "running" ? "awake" : life === "starting" ? life : "asleep";
  }

  #connections(
    id: string,
    rows: Map<string, string>,
    offset: number,
    limit: number,
  ): Slice<ConnectionItem> {
    const audience = this.#host.committedCellInUse(id)?.audienceInUse;
    const members = () => [...audience?.members.values() ?? []].filter(({ passing }) => !passing);
    return sliceOf(members, (member) => connectionItem(member, rows), offset, limit);
  }

  async #read(id: string): Promise<StoredActor> {
    await this.#host.committer.claim();
    return await this.#store.read(id);
  }
}
