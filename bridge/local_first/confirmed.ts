import type { ActorError } from "../../core/base/result.ts";
import type { MarkValue } from "../../core/durable/mark_topic.ts";
import { isLive } from "../../core/topics/live_topic.ts";
import type { Json } from "../../core/values/json.ts";
import type { Mirror } from "../client/remote_topics.ts";
import type { Base } from "./prediction.ts";
import type { QueuedAsk } from "./queued_ask.ts";

/** Under an unbroken stream of asks the live mark may never catch up, and results are taken this often. */
const MAX_LAG_MS = 1_000;

/** By queue, the number of the last ask that a value includes. */
export type Marks = Readonly<Record<string, number>>;

/** What the page has of one topic that it subscribes to. */
export interface Known {
  /** The confirmed value, if there is one. */
  json?: Json | undefined;
  /** Unset until the server or the cache has said what the value is. */
  marks?: Marks | undefined;
  /** Why the server's value cannot be had. It then stays behind the marks. */
  fault?: ActorError | undefined;
}

function covers(marks: Marks, { queue, number }: QueuedAsk): boolean {
  return !!queue && number <= (marks[queue.id] ?? 0);
}

/**
 * One actor's confirmed values, each with the marks that say which asks it includes. The state moves
 * only as a whole, and so do the live results, which a server works out after the commit.
 */
export class Confirmed<Topic extends Known> implements Base {
  readonly topics: Map<string, Topic> = new Map();
  /** Whether the state is the present session's. A cached key would not fit it. */
  current = false;
  /** What the present session has said, by queue. */
  readonly #heard = new Map<string, MarkValue>();
  #laggingSince: number | undefined;

  names(): Iterable<string> {
    return this.topics.keys();
  }

  get(key: string): { readonly json: Json } | null | undefined {
    const known = this.topics.get(key);
    if (known?.json !== undefined) return known as { json: Json };
    return known?.marks && !known.fault ? null : undefined;
  }

  includes(ask: QueuedAsk, key: string): boolean {
    const marks = ask.queue && this.topics.get(key)?.marks;
    return !!marks && covers(marks, ask);
  }

  /** Whether all of the state, or all live results, include an ask. Unset if the page has none. */
  coverage(live: boolean): ((ask: QueuedAsk) => boolean) | undefined {
    const all = new Set<Marks>();
    const behind = new Set<Marks>();
    for (const [topic, { marks, json, fault }] of this.topics) {
      if (marks && json !== undefined && isLive(topic) === live) (fault ? behind : all).add(marks);
    }
    const list = [...all.size ? all : behind];
    return list.length ? (ask) => list.every((marks) => covers(marks, ask)) : undefined;
  }

  hear(queue: string, value: MarkValue | undefined): void {
    this.#heard.set(queue, value ?? this.#heard.get(queue) ?? [0, 0]);
  }

  forgetSession(): void {
    this.#heard.clear();
    this.current = false;
    this.#laggingSince = undefined;
  }

  /**
   * Takes over the server's values, as far as it is known which asks of these queues they include.
   * Returns the topics that are now the server's, and whether each differs in its value or its marks.
   */
  advance(
    queues: readonly string[],
    answered: (topic: string) => Mirror | undefined,
  ): Map<string, boolean> {
    const taken = new Map<string, boolean>();
    if (!queues.every((queue) => this.#heard.has(queue))) return taken;
    const [state, live] = [0, 1].map((part): Marks =>
      Object.fromEntries(queues.map((queue) => [queue, this.#heard.get(queue)![part]!]))
    ) as [Marks, Marks];
    this.#take(false, state, answered, taken);
    // Results that come while their mark lags may include more than it says.
    const exact = queues.every((queue) => live[queue] === state[queue]);
    if (exact || Date.now() - (this.#laggingSince ??= Date.now()) >= MAX_LAG_MS) {
      this.#laggingSince = undefined;
      this.#take(true, live, answered, taken);
    }
    return taken;
  }

  #take(
    live: boolean,
    marks: Marks,
    answered: (topic: string) => Mirror | undefined,
    taken: Map<string, boolean>,
  ): void {
    const group = [...this.topics].filter(([topic]) => isLive(topic) === live);
    // The first state of a session comes whole. A topic that is added later holds up no other.
    const whole = !live && !this.current;
    const awaited = group.some(([topic, { json, fault }]) =>
      (whole || json !== undefined) && !fault && !answered(topic)
    );
    if (awaited) return;
    this.current ||= whole && group.some(([topic]) => answered(topic));
    for (const [topic, known] of group) {
      const mirror = answered(topic);
      if (!mirror) continue;
      const before = known.marks;
      const same = before && mirror.json === known.json &&
        (known.fault || Object.keys(marks).every((queue) => marks[queue] === before[queue]));
      known.json = mirror.json;
      known.marks = known.fault ? before ?? marks : marks;
      taken.set(topic, !same);
    }
  }
}
