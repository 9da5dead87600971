import { waitAtMost } from "../../core/base/cancellation.ts";
import type { Denial, InspectedServer } from "../../core/inspection/contract.ts";
import { clip, faultOf, identityOf } from "../../core/inspection/summaries.ts";
import { Expiring } from "../../core/inspection/watches.ts";
import { inspect } from "./inspect.ts";

/** How often at most a process asks its cluster who is being looked at, or says so of one actor. */
const REFRESH_MS = 3_000;

/** So that a flood of denied asks reaches no actor. */
const MAX_PER_SECOND = 20;

/** The longest that a denial waits for its record. */
const MAX_WAIT_MS = 1_000;

/**
 * Takes what a server's `authorize` denies to the hosts of the actors that are being looked at, and to
 * no others. It keeps no promise or socket, which a Worker could not use in another request.
 */
export class Denials {
  /** Those that are looked at through this process, and when the cluster was last told of each. */
  readonly #here = new Expiring<number>();
  #elsewhere: readonly string[] = [];
  #askedAt = -Infinity;
  #second = 0;
  #sent = 0;

  async watch({ cluster }: InspectedServer, actor: string): Promise<void> {
    const toldAt = this.#here.get(actor) ?? -Infinity;
    const isDue = Date.now() - toldAt >= REFRESH_MS;
    this.#here.renew(actor, isDue ? Date.now() : toldAt);
    // The look is worth more than the denials of other processes.
    if (isDue && cluster) await briefly(cluster.watched(actor));
  }

  denied(server: InspectedServer, denial: Denial): Promise<void> | undefined {
    const { cluster } = server;
    const { actorid } = denial;
    const isHere = this.#here.get(actorid) !== undefined;
    if (isHere || !cluster || Date.now() - this.#askedAt < REFRESH_MS) {
      return isHere || this.#elsewhere.includes(actorid) ? this.#pass(server, denial) : undefined;
    }
    this.#askedAt = Date.now();
    this.#elsewhere = [];
    return briefly(
      cluster.watched().then((actors) =>
        (this.#elsewhere = actors).includes(actorid) ? this.#pass(server, denial) : undefined
      ),
    );
  }

  #pass(
    { host }: InspectedServer,
    { actorid, action, name, caller, error }: Denial,
  ): Promise<void> | undefined {
    const at = Date.now();
    if (at - this.#second >= 1_000) [this.#second, this.#sent] = [at, 0];
    if (++this.#sent > MAX_PER_SECOND) return;
    const ask = {
      at,
      kind: action,
      name: clip(name),
      caller: identityOf(caller),
      ms: 0,
      error: faultOf(error),
    };
    return briefly(inspect(host, actorid, { op: "denied", ask }));
  }
}

async function briefly(work: Promise<unknown>): Promise<void> {
  await waitAtMost(MAX_WAIT_MS, work);
}
