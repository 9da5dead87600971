import type { LifeEvent, Observed } from "../core/system/observer.ts";
import type { DiffEntry } from "./types.ts";

/** Beyond these, the least recently active actor, or the oldest topic, is forgotten. */
const MAX_ACTORS = 2_000;
const MAX_TOPICS = 200;
const MAX_CALLERS = 100;

/** Health goes by this many of the last replies. */
const RECENT = 20;

export type Health = "good" | "warning" | "bad";

export interface TopicView {
  readonly value: unknown;
  readonly diff: DiffEntry[] | undefined;
  /** Whether it is the result of an observed live ask. */
  readonly live: boolean;
}

function boundedSet<Value>(
  map: Map<string, Value>,
  key: string,
  value: Value,
  limit: number,
): void {
  if (map.set(key, value).size > limit) map.delete(map.keys().next().value!);
}

/** What the recorder knows of one actor. */
export class ActorView {
  /** The id, with the kind added if another source has an actor of that id. */
  readonly name: string;
  readonly id: string;
  readonly source: Observed;
  readonly topics: Map<string, TopicView> = new Map();
  /** How many asks each actor has made of this one. The empty name stands for all other callers. */
  readonly callers: Map<string, number> = new Map();
  restarts = 0;
  /** Asks that have no answer yet. */
  waiting = 0;
  #lastEvent: LifeEvent | undefined;
  #crashed = false;
  #recent: boolean[] = [];

  constructor(name: string, id: string, source: Observed) {
    this.name = name;
    this.id = id;
    this.source = source;
  }

  get kind(): string {
    return this.source.kind ?? this.source.cells?.get(this.id)?.instance?.kind ?? "local";
  }

  get life(): string {
    const { kind, cells, status } = this.source;
    if (status) return status.value;
    if (kind) {
      return !this.#lastEvent || this.#lastEvent === "unregister" ? "asleep" : "running";
    }
    const life = cells?.get(this.id)?.life ?? "pending";
    return life === "pending" && this.#lastEvent === "unregister" ? "unregistered" : life;
  }

  get errorRate(): number {
    return this.#recent.filter(Boolean).length / (this.#recent.length || 1);
  }

  get health(): Health {
    const { life, errorRate } = this;
    if (life === "failed" || errorRate >= 0.5) return "bad";
    return life === "restarting" || errorRate >= 0.1 ? "warning" : "good";
  }

  /** Returns what to log: a durable actor's first start after a crash is its restart. */
  lived(event: LifeEvent): LifeEvent {
    if (event === "register" && this.#crashed && this.source.kind) event = "restart";
    if (event === "restart") this.restarts++;
    if (event !== "unregister") this.#crashed = event === "crash";
    else if (!this.source.kind) this.topics.clear();
    return this.#lastEvent = event;
  }

  asked(from: string | undefined = ""): void {
    this.waiting++;
    boundedSet(this.callers, from, (this.callers.get(from) ?? 0) + 1, MAX_CALLERS);
  }

  answered(failed: boolean): void {
    this.waiting--;
    if (this.#recent.push(failed) > RECENT) this.#recent.shift();
  }

  retained(topic: string, view: TopicView): void {
    boundedSet(this.topics, topic, view, MAX_TOPICS);
  }

  clear(): void {
    this.callers.clear();
    this.#recent = [];
  }
}

/** The actors of all the sources that one recorder watches. */
export class Actors {
  /** By name, the least recently active first. */
  readonly all: Map<string, ActorView> = new Map();

  get(source: Observed, id: string): ActorView {
    let name = id;
    for (let count = 1; (this.all.get(name)?.source ?? source) !== source; count++) {
      name = `${id} (${source.kind ?? "local"}${count > 1 ? ` ${count}` : ""})`;
    }
    const view = this.all.get(name) ?? new ActorView(name, id, source);
    if (this.all.size === MAX_ACTORS) this.all.delete(name);
    boundedSet(this.all, name, view, MAX_ACTORS);
    return view;
  }

  forget(source: Observed): void {
    for (const [name, view] of this.all) if (view.source === source) this.all.delete(name);
  }
}
