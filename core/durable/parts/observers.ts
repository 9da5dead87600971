import type { Ask } from "../../actor/ask.ts";
import type { ActorError } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import type { Definition } from "../../define_actor/blueprint.ts";
import {
  type Hold,
  holdFor,
  type LiveAsks,
  type LiveHost,
  type Observer,
  runnerOf,
  showError,
} from "../../live/contract.ts";
import { type LiveQuery, notLive, parseLive } from "../../topics/live_topic.ts";
import type { RevisionTopics } from "../../topics/revision_topics.ts";
import type { Revision } from "../../values/revision.ts";
import type { Member } from "./audience.ts";

/** The cell, as its observers see it. */
interface Outlet {
  readonly topics: RevisionTopics;
  /** Tells DevTools of a result. */
  record(topic: string, revision: Revision): void;
}

/**
 * Who observes one actor's live asks. It lasts while the actor sleeps, and each instance works all the
 * results out anew. A caller's topic is a personal one, and is here only while that caller is admitted.
 */
export class Observers {
  /** Set from the first observation of an instance until that instance ends. */
  asks: LiveAsks | undefined;
  readonly #cell: Outlet;
  readonly #definition: Definition | undefined;
  readonly #all = new Map<string, Observer>();
  #host: LiveHost | undefined;
  #onCaughtUp: (() => void) | undefined;
  #recorded: Revision | undefined;
  /** What the last instance has left. */
  #left = { behind: false, nudgeable: false };

  constructor(cell: Outlet, definition: Definition | undefined) {
    this.#cell = cell;
    this.#definition = definition;
  }

  /** Whether an instance has ended with a result still owed. */
  get behind(): boolean {
    return this.#left.behind && this.#all.size > 0;
  }

  /** Whether the actor is asleep, and a result depends on its connections. */
  get followsConnections(): boolean {
    return this.#left.nudgeable && this.#all.size > 0;
  }

  /** Whether the topic names a live ask. If not, the one called `name` gets that as its result. */
  check(name: string, topic: string): boolean {
    const [query, malformed] = parseLive(topic);
    if (query && runnerOf(this.#definition, query.name)) return true;
    showError(this.#observer(name, topic, query!), malformed ?? notLive(query.name)[1]);
    return false;
  }

  /** For a topic that has passed `check`. */
  add(name: string, topic: string, member?: Member): void {
    if (this.#all.has(name)) return;
    const observer = this.#observer(name, topic, parseLive(topic)[0]!, member);
    this.#all.set(name, observer);
    this.#start(observer);
  }

  remove(name: string): void {
    const observer = this.#all.get(name);
    this.#all.delete(name);
    if (observer) this.asks?.remove(observer);
    if (this.#all.size) return;
    this.asks?.close();
    this.asks = undefined;
  }

  attach(host: LiveHost): void {
    if (this.#host) return;
    this.#host = host;
    this.#left = { behind: false, nudgeable: false };
    for (const observer of [...this.#all.values()]) this.#start(observer);
    // A step later, since callers that the actor's rule admits come at the end of that commit.
    if (this.#onCaughtUp) {
      host.afterCommit(() => void Promise.resolve().then(() => this.#catchUp()));
    }
  }

  detach(): void {
    this.#host = undefined;
    this.#left = this.asks?.close() ?? this.#left;
    this.asks = undefined;
  }

  /** Calls back when the caller's results include all that has been written, unless the instance ends first. */
  whenShown(caller: Caller | undefined, callback: () => void): void {
    const host = this.#host;
    if (this.asks) this.asks.whenShown(caller, -1, () => host === this.#host && callback());
    else callback();
  }

  /** Calls back when all observers have their results from the instance that is about to start. */
  whenCaughtUp(callback: () => void): void {
    this.#onCaughtUp = callback;
  }

  /** No instance is going to give them a result. Without an error, they have been told so already. */
  giveUp(error?: ActorError): void {
    this.#left = { behind: false, nudgeable: false };
    if (error) { for (const observer of [...this.#all.values()]) showError(observer, error); }
  }

  hold(ask: Ask, resent: boolean): Hold {
    return holdFor(ask, () => this.asks, resent);
  }

  #catchUp(): void {
    const callback = this.#host && this.#onCaughtUp;
    if (!callback) return;
    const callers = new Set([undefined, ...[...this.#all.values()].map(({ caller }) => caller)]);
    let left = callers.size;
    this.#onCaughtUp = undefined;
    for (const caller of callers) this.whenShown(caller, () => --left || callback());
  }

  #start(observer: Observer): void {
    if (!this.#host) return;
    (this.asks ??= new (runnerOf(this.#definition, observer.query.name)!)(this.#host)).add(
      observer,
    );
  }

  #observer(name: string, topic: string, query: LiveQuery, member?: Member): Observer {
    const { topics } = this.#cell;
    return {
      topic,
      query,
      caller: member?.caller,
      connection: member?.id,
      get shown() {
        return topics.revision(name);
      },
      show: (revision) => {
        if (revision !== this.#recorded) this.#cell.record(topic, this.#recorded = revision);
        topics.publish(name, revision, true);
        topics.recover(name);
      },
    };
  }
}
