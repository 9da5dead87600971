import { Ask } from "./ask.ts";
import { watchReply } from "./deadlock.ts";
import type { Address, Instance, Router } from "./instance.ts";
import type { Link } from "./ref.ts";
import { type ActorResult, failure } from "../base/result.ts";
import type { Topics } from "../topics/topics.ts";
import type { AskOptions } from "../base/types.ts";

const TOO_EARLY = "This ref's actor has no system yet. Use it from init() on.";

/** Connects a ref to an address in the same system. Until it is used, the system does not know it. */
export class LocalLink implements Link {
  declare readonly actorid: string;
  declare readonly owner: Instance | undefined;
  /** Unset for an actor's ref, which may be made before the actor has a system. */
  readonly #router: Router | undefined;
  /** The ask in whose handler the ref was made, where that is known. */
  readonly #madeIn: Ask | undefined;
  #address: Address | undefined;

  constructor(actorid: string, router: Router | undefined, owner?: Instance, madeIn?: Ask) {
    this.actorid = actorid;
    this.owner = owner;
    this.#router = router;
    this.#madeIn = madeIn;
  }

  get router(): Router | undefined {
    return this.#router ?? this.owner?.router;
  }

  ask(asktype: string, payload: unknown, options: AskOptions | undefined): Promise<ActorResult> {
    const { actorid, owner, router } = this;
    if (!router) return Promise.resolve(failure("ACTOR_NOT_FOUND", TOO_EARLY));
    const ask = new Ask(actorid, asktype, payload);
    // An address with an instance is never dropped, so that one can be remembered.
    if (!this.#address?.instance) this.#address = router.find(actorid);
    if (!owner) return router.ask(ask, options, this.#address);

    const waiter = this.#madeIn?.runner ? this.#madeIn : owner.current ?? owner.turn;
    ask.from = owner.address?.id;
    const reply = router.ask(ask, options, this.#address);
    return waiter ? watchReply(waiter, ask, reply) : reply;
  }

  find(): Topics | undefined {
    return this.router?.find(this.actorid)?.topics;
  }

  open(): Topics {
    if (!this.router) throw new Error(TOO_EARLY);
    return this.router.open(this.actorid).topics;
  }
}
