import type { Ask } from "../actor/ask.ts";
import { type ActorError, failure } from "../base/result.ts";
import type { StateModel } from "../define_actor/state.ts";
import type { Cell, CellWatcher } from "../system/cell.ts";
import type { Directory } from "../system/directory.ts";
import { isLive, notLive, parseLive } from "../topics/live_topic.ts";
import { PatchedDecoder } from "../values/decode_patched.ts";
import type { Revision } from "../values/revision.ts";
import {
  type Hold,
  holdFor,
  type LiveAsks,
  type Observer,
  runnerOf,
  showError,
} from "./contract.ts";

/** Whom a test harness observes as. */
export type Guise = Pick<Observer, "caller" | "refusal">;

interface LocalObserver extends Observer {
  shown: Revision | undefined;
  readonly malformed: ActorError | null;
}

/** The live topics of one address in a plain system. They outlast the instances there. */
class LocalObservers implements CellWatcher {
  /** For the subscription that is about to be added. */
  guise: Guise | undefined;
  readonly observers = new Map<string, LocalObserver>();
  readonly #directory: Directory;
  readonly #cell: Cell;
  readonly #decoder = new PatchedDecoder();
  #asks: LiveAsks | undefined;
  /** Counts changes of life. */
  #epoch = 0;

  constructor(directory: Directory, cell: Cell) {
    this.#directory = directory;
    this.#cell = cell;
    (cell.demandWatchers ??= new Set()).add((topic, wanted) => {
      if (isLive(topic)) wanted ? this.#add(topic) : this.#remove(topic);
    });
  }

  lifeChanged(): void {
    this.#epoch++;
    this.#close();
    for (const observer of this.observers.values()) {
      // An address that is vacated forgets its values.
      if (this.#cell.life === "pending") observer.shown = undefined;
      this.#start(observer);
    }
  }

  holdReply(ask: Ask): Hold | undefined {
    if (ask.perform || !this.observers.size) return;
    const { model } = this.#cell.instance ?? {};
    const hold = holdFor(ask, () => this.#asks);
    if (runnerOf((model as StateModel | undefined)?.blueprint?.definition, ask.asktype)) {
      return hold;
    }
    return (reply) => (reply.then(() => this.#asks?.nudge()), hold(reply));
  }

  #add(topic: string): void {
    const cell = this.#cell;
    const [query, malformed] = parseLive(topic);
    const observer: LocalObserver = {
      ...this.guise,
      topic,
      query: query!,
      malformed,
      shown: undefined,
      show: (revision) => {
        const { json, base, patch } = observer.shown = revision;
        cell.publish(topic, this.#decoder.decode(json, base, patch), true);
      },
    };
    this.observers.set(topic, observer);
    this.#start(observer);
  }

  #remove(topic: string): void {
    const observer = this.observers.get(topic);
    this.observers.delete(topic);
    this.#cell.topics.forget(topic);
    if (observer) this.#asks?.remove(observer);
    if (!this.observers.size) this.#close();
  }

  #close(): void {
    this.#asks?.close();
    this.#asks = undefined;
  }

  #start(observer: LocalObserver): void {
    const [cell, router] = [this.#cell, this.#directory];
    const { life, instance } = cell;
    if (observer.malformed) return this.#fail(observer, observer.malformed);
    if (life === "failed") {
      return this.#fail(observer, failure("ACTOR_FAILED", `"${cell.id}" has crashed.`)[1]);
    }
    if (life !== "running" || !instance) return;
    // It passes its topics on to the worker, whose own system serves them.
    if (instance.kind === "worker") return void (observer.shown = undefined);
    const { name } = observer.query;
    const Runner = runnerOf(
      (instance.model as StateModel | undefined)?.blueprint?.definition,
      name,
    );
    if (!Runner) return this.#fail(observer, notLive(name)[1]);
    this.#asks ??= new Runner({ instance, cell, router, afterCommit: (callback) => callback() });
    this.#asks.add(observer);
  }

  /** Not at once, since the address may be in the middle of a change. */
  #fail(observer: LocalObserver, error: ActorError): void {
    const epoch = this.#epoch;
    Promise.resolve().then(() => {
      const current = epoch === this.#epoch && this.observers.get(observer.topic) === observer;
      if (current) showError(observer, error);
    });
  }
}

/** Has a plain system serve a live topic. Call it just before subscribing to that. */
export function serveLocally(
  directory: Directory,
  actorid: string,
  topic: string,
  guise?: Guise,
): void {
  const cell = directory.open(actorid);
  const local = (cell.liveAsks ??= new LocalObservers(directory, cell)) as LocalObservers;
  local.guise = guise;
  // A snapshot may have left a value, which nothing has kept up to date.
  if (!local.observers.has(topic)) cell.topics.forget(topic);
}
