// The export of a cluster, which has no moment of its own to copy. So every actor is first held, and
// stays so until all have been read: the file is then the cluster as it stood when the last one stopped.
import { sleep } from "../base/timer.ts";
import { RETRY_MS } from "../durable/host/alarm.ts";
import type { DurableHost } from "../durable/host/durable_host.ts";
import { type ActorKey, durableId, parseDurableId } from "../durable/key.ts";
import { AT_ONCE, forEach } from "./task_pool.ts";
import type { ExportPlan } from "./export_store.ts";
import { Checksum } from "./lines.ts";
import { call, REMAINS, type Steps } from "./requests.ts";

const KEYS_AT_ONCE = 500;

/** How often the actors are listed in the hope of finding no new one. */
const MAX_ROUNDS = 8;

/** If the export is killed, its holds end after this, or after a few times as long as it had run. */
const MIN_LEASE_MS = 120_000;

/** By then the index has heard of an actor whose host was killed just as it had created it. */
const INDEX_LAG_MS = RETRY_MS + 2_000;

/** An actor as the key index has it. An id may be there as one that exists, and as remains. */
interface Listed {
  readonly id: string;
  readonly exists: boolean;
}

class ClusterExport {
  readonly #host: DurableHost;
  readonly #file: string;
  readonly #types: readonly string[];
  readonly #began = Date.now();
  #tickets = 0;
  #held = 0;
  /** The moment that the file shows. */
  #stoppedAt = 0;
  #renewAt = Date.now() + MIN_LEASE_MS / 2;

  constructor(host: DurableHost, file: string, types: readonly string[]) {
    this.#host = host;
    this.#file = file;
    this.#types = types;
  }

  /** Ends when the index has all that are held, and has had no new one since the round before. */
  async holdAll(): Promise<void> {
    for (let round = 1;; round++) {
      let listed = 0;
      await this.#renewIfDue();
      const before = new Checksum();
      await forEach(this.#listed(before), async ({ id, exists }) => {
        if ((await this.#hold(id))?.exists === exists) listed++;
      });
      this.#stoppedAt = Date.now();
      if (listed === this.#held && await this.#digest() === before.add("")) return;
      if (round === MAX_ROUNDS) {
        throw new Error(
          "Actors are still being created, or the key index is behind. Stop the traffic, and try again.",
        );
      }
      if (listed < this.#held) {
        await sleep(50 * 2 ** round);
      }
    }
  }

  /** Returns the number of actors. The first pages are read ahead, since most actors have no other. */
  async *lines(): AsyncGenerator<string, number> {
    const ahead: [Listed, Promise<Steps["dump"][1]>][] = [];
    const dump = ({ id, exists }: Listed, page: number) =>
      call(this.#host, id, "dump", { file: this.#file, exists, page });
    let count = 0;
    for (const list = this.#listed();;) {
      for (let next; ahead.length < AT_ONCE / 4 && !(next = await list.next()).done;) {
        const first = dump(next.value, 0);
        first.catch(() => {});
        ahead.push([next.value, first]);
      }
      if (!ahead.length) break;
      const [actor, first] = ahead.shift()!;
      let page = await first;
      if (page) count++;
      for (let number = 1; page; number++) {
        yield* page.lines;
        await this.#renewIfDue();
        if (!page.more) break;
        if (!(page = await dump(actor, number))) throw this.#lapsed();
      }
    }
    // An actor that starts removes its hold, so each of these was read as it stood when it was stopped.
    if (count !== this.#held) throw this.#lapsed();
    return count;
  }

  /** Throws if the file lacks an actor that it should have, or for a move, if any has run since. */
  async check(move: boolean): Promise<void> {
    await sleep(this.#stoppedAt + INDEX_LAG_MS - Date.now());
    let held = 0;
    await forEach(this.#listed(), async ({ id, exists }) => {
      const holding = await this.#renew(id);
      if (holding) return void (held += +(holding.exists === exists));
      const ageMs = await call(this.#host, id, "age", {});
      if (ageMs === null) return;
      if (move) {
        throw new Error(
          `"${id}" has been created or has run during the move. Stop the traffic, and export again.`,
        );
      }
      if (ageMs >= Date.now() - this.#stoppedAt) {
        throw new Error(
          `"${id}" has run meanwhile, or the key index had not heard of it yet. Try again.`,
        );
      }
    });
    if (held !== this.#held) throw this.#lapsed();
  }

  async release(move: boolean): Promise<void> {
    await forEach(
      this.#listed(),
      ({ id, exists }) => call(this.#host, id, "release", { file: this.#file, exists, move }),
    );
  }

  /** And those that it has told something, which the index may not have yet. */
  async #hold(id: string): Promise<Steps["hold"][1]> {
    const waiting = [id];
    let first: Steps["hold"][1] | undefined;
    for (let next; (next = waiting.pop()) !== undefined;) {
      const fields = { file: this.#file, ticket: ++this.#tickets, leaseMs: this.#leaseMs };
      const holding = await call(this.#host, next, "hold", fields);
      if (first === undefined) first = holding;
      if (!holding?.isNew) continue;
      this.#held++;
      for (const receiver of holding.receivers) {
        if (this.#isWanted(receiver)) waiting.push(receiver);
      }
    }
    return first!;
  }

  get #leaseMs(): number {
    return Math.max(MIN_LEASE_MS, 4 * (Date.now() - this.#began));
  }

  async #renewIfDue(): Promise<void> {
    if (Date.now() < this.#renewAt) return;
    this.#renewAt = Date.now() + this.#leaseMs / 2;
    await forEach(this.#listed(), ({ id }) => this.#renew(id));
  }

  #renew(id: string): Promise<Steps["hold"][1]> {
    return call(this.#host, id, "hold", { file: this.#file, ticket: 0, leaseMs: this.#leaseMs });
  }

  #lapsed(): Error {
    return new Error(
      "An actor has run since the export stopped it, as it does when the file is not read for minutes.",
    );
  }

  #isWanted(id: string): boolean {
    return this.#types.includes(parseDurableId(id)?.type as string);
  }

  async #digest(): Promise<string> {
    const checksum = new Checksum();
    for await (const _ of this.#listed(checksum));
    return checksum.add("");
  }

  async *#listed(checksum?: Checksum): AsyncGenerator<Listed> {
    for (const type of [...this.#types, REMAINS]) {
      for (let after: ActorKey | undefined, more = true; more;) {
        const [keys, error] = await this.#host.keys({
          type,
          prefix: undefined,
          after,
          limit: KEYS_AT_ONCE,
        });
        if (error) throw new Error(error.errmsg);
        checksum?.add(JSON.stringify(keys));
        for (const key of keys) {
          if (type !== REMAINS) yield { id: durableId(type, key), exists: true };
          else if (this.#isWanted(key as string)) yield { id: key as string, exists: false };
        }
        [after, more] = [keys.at(-1), keys.length === KEYS_AT_ONCE];
      }
    }
  }
}

/** A cluster cannot reach an actor whose type is gone, and a file without it would pass for a whole one. */
async function expectAllDeployed(host: DurableHost, deployed: readonly string[]): Promise<void> {
  const gone = (await host.indexedTypes!()).filter((type) =>
    type !== REMAINS && !deployed.includes(type)
  );
  if (!gone.length) return;
  throw new Error(
    `The cluster has actors of types that are not deployed: ${
      gone.sort().join(", ")
    }. Deploy those, or name the types to export.`,
  );
}

/** Gives the JSON of each line between the first and the last, and returns the number of actors. */
export async function* exportCluster(
  host: DurableHost,
  { file, move, types: named }: ExportPlan,
  types: readonly string[],
): AsyncGenerator<string, number> {
  if (!named) await expectAllDeployed(host, types);
  const cluster = new ClusterExport(host, file, types);
  let released = false;
  try {
    await cluster.holdAll();
    const count = yield* cluster.lines();
    await cluster.check(move);
    await cluster.release(move);
    released = true;
    return count;
  } finally {
    // Those that this cannot reach go on when their holds end.
    if (!released) await cluster.release(false).catch(() => {});
  }
}
