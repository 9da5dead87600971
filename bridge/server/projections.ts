import type { Caller } from "../../core/base/types.ts";
import { conceal } from "../../core/durable/private_errors.ts";
import { decode, type Decoded } from "../../core/values/decode.ts";
import { encodeText } from "../../core/values/encode.ts";
import type { Json } from "../../core/values/json.ts";
import { matches } from "../../core/values/matches.ts";
import { revise, type Revision } from "../../core/values/revision.ts";
import { namesOf } from "../protocol.ts";
import type { Views } from "./views.ts";
import { isLive, type LiveValue, resultIn } from "../../core/topics/live_topic.ts";

/** Whether the JSON, or a patch, holds anything that `conceal` might change. */
function mentionsErrors(json: Json): boolean {
  if (typeof json !== "object" || !json) return false;
  if (Array.isArray(json)) return json.some(mentionsErrors);
  for (const key in json) {
    if (key === "$error" || key === "errcode" || mentionsErrors(json[key]!)) return true;
  }
  return false;
}

function isIntact(json: Json, copy: unknown): boolean {
  try {
    return matches(json, copy);
  } catch {
    return false;
  }
}

/** What one caller last saw of a topic, on any of its connections. */
interface Reader {
  connections: number;
  source?: Revision;
  seen?: Revision;
  /** The `round` in which it saw that. */
  round?: number;
}

/** One topic's retained values, on their way through `conceal` and `view`. */
class Projection {
  readonly readers: Map<string, Reader> = new Map();
  readonly #views: Views;
  readonly #actorid: string;
  readonly #topic: string;
  #source: Revision | undefined;
  /** `#source` without its private errors. The same object if it has none. */
  #concealed: Revision | undefined;
  /** The copy that views get. It is kept from one value to the next, as far as they leave it alone. */
  #copies: Decoded = new WeakMap();
  #checked: Json | undefined;
  /** Counts synchronous runs. In between, what a view depends on may change, and so may the copy. */
  #round = 0;
  #inRound = false;

  constructor(views: Views, actorid: string, topic: string) {
    this.#views = views;
    this.#actorid = actorid;
    this.#topic = topic;
  }

  /** As `Views.project`. */
  project(caller: Caller, reader: Reader, source: Revision): [unknown] | undefined {
    const concealed = this.#conceal(source);
    if (!this.#views.projects) return [concealed];
    this.#enterRound();
    if (reader.source === source && reader.round === this.#round) return [reader.seen];
    const { json } = concealed;
    const copy = this.#copyOf(json);
    const seen = this.#views.project(caller, this.#actorid, this.#topic, copy, true);
    const passed = seen && seen[0] === copy && isIntact(json, copy);
    this.#checked = passed ? json : undefined;
    if (!seen) return;
    try {
      reader.seen = passed ? concealed : revise(reader.seen, seen[0], this.#topic);
    } catch {
      // The feed fails on it too, and tells everyone who should know.
      return seen;
    }
    reader.source = source;
    reader.round = this.#round;
    return [reader.seen];
  }

  #conceal(source: Revision): Revision {
    const [last, concealed] = [this.#source, this.#concealed];
    if (source === last) return concealed!;
    const follows = last && last === concealed && source.base === last.json && source.patch;
    this.#concealed = mentionsErrors(follows || source.json)
      ? revise(concealed, conceal(decode(source.json)), this.#topic)
      : source;
    this.#source = source;
    return this.#concealed;
  }

  #copyOf(json: Json): unknown {
    const copy = decode(json, this.#copies);
    if (this.#checked === json || isIntact(json, copy)) return copy;
    return decode(json, this.#copies = new WeakMap());
  }

  #enterRound(): void {
    if (this.#inRound) return;
    this.#inRound = true;
    this.#round++;
    this.#checked = undefined;
    Promise.resolve().then(() => this.#inRound = false);
  }
}

/** One connection's use of a projection. */
export interface Projector {
  project(source: Revision): [unknown] | undefined;
  close(): void;
}

/** A server's projections. Connections of one caller share the work, and all callers share the copy. */
export class Projections {
  readonly #views: Views;
  readonly #topics = new Map<string, Projection>();
  /** For each result of a live ask, whether it may hold a private error. */
  readonly #risky = new WeakMap<Revision, boolean>();

  constructor(views: Views) {
    this.#views = views;
  }

  /** Results of live asks may differ between connections. As those of asks, they do not pass through `view`. */
  #openLive(actorid: string): Projector {
    let last: Revision | undefined;
    let seen: Revision | undefined;
    return {
      project: (source) => {
        let risky = this.#risky.get(source);
        if (risky === undefined) {
          const follows = last && last === seen && source.base === last.json && source.patch;
          this.#risky.set(source, risky = mentionsErrors(follows || source.json));
          if (risky) this.#views.reportIn(actorid, resultIn(decode(source.json) as LiveValue));
        }
        last = source;
        return [seen = risky ? revise(seen, conceal(decode(source.json)), "result") : source];
      },
      close() {},
    };
  }

  open(caller: Caller, actorid: string, topic: string): Projector {
    if (isLive(topic)) return this.#openLive(actorid);
    const key = namesOf(actorid, topic);
    // With all its claims, since a view may go by any. Only the end of a session differs between tokens.
    const who = encodeText({ ...caller, expiresAt: 0 }, "caller");
    const projection = this.#topics.get(key) ?? new Projection(this.#views, actorid, topic);
    const reader = projection.readers.get(who) ?? { connections: 0 };
    this.#topics.set(key, projection);
    projection.readers.set(who, reader);
    reader.connections++;
    return {
      project: (source) => projection.project(caller, reader, source),
      close: () => {
        if (!--reader.connections) projection.readers.delete(who);
        if (!projection.readers.size) this.#topics.delete(key);
      },
    };
  }
}
