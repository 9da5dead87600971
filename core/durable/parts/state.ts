import type { Cell } from "../../system/cell.ts";
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import type { Instance, Persister, TopicValues } from "../../actor/instance.ts";
import { messageOf, notSerializable } from "../../base/result.ts";
import { maybeChangedInPlace } from "../../actor/changed_in_place.ts";
import { type Captured, show, showOnly } from "./committed_topics.ts";
import type { Entry } from "../commit/journal.ts";
import { type Row, rowKey } from "../commit/rows.ts";
import { NotStorable } from "../commit/stored_result.ts";

export interface TopicsHost {
  /** The cell that subscribers use. */
  audience(): Cell;
  /** Takes what the actor has published. An entry with rows is a change. */
  record(entry: Entry): void;
  report(error: unknown, source: string): void;
}

/** Turns a durable actor's publishes into rows, and shows them to subscribers once committed. */
export class StoredTopics implements Persister {
  readonly defaults: ReadonlyMap<string, unknown> = new Map();
  readonly #instance: Instance;
  readonly #host: TopicsHost;
  /** Each topic's row, committed or not. */
  readonly #texts: Map<string, string>;

  constructor(instance: Instance, rows: Map<string, string>, host: TopicsHost) {
    this.#instance = instance;
    this.#texts = new Map([...rows].filter(([key]) => key.startsWith("topic:")));
    this.#host = host;
  }

  /** Stores what waking has changed: `first`, and the values that differ from their rows. */
  open(first: Row[]): void {
    for (const [key] of first) this.#texts.delete(key);
    this.#save([...this.#instance.retainedValues()], first, showOnly);
  }

  /** Throws, with nothing changed, if a value cannot be stored. */
  save(values: TopicValues, patch: object = {}): void {
    const changed = maybeChangedInPlace(patch, values).filter(([topic, value]) =>
      JSON.stringify(encodeOrThrow(topic, value)) !== this.#texts.get(rowKey("topic", topic))
    );
    if (values.length || changed.length) this.#save([...values, ...changed], [], show);
  }

  admit(): void {}

  event(topic: string, data: unknown): void {
    const json = this.#tryEncode(topic, data);
    if (json === undefined) return;
    this.#host.record({
      release: (error) => error ?? this.#host.audience().publish(topic, decode(json)),
    });
  }

  #save(values: TopicValues, rows: Row[], display: typeof show): void {
    const derived = this.#instance.model?.derived;
    const captured: Captured = [];
    for (const [topic, value] of values) {
      const json = derived?.has(topic)
        ? this.#tryEncode(topic, value)
        : encodeOrThrow(topic, value);
      if (json !== undefined) captured.push([topic, json]);
    }
    for (const [topic, json] of captured) {
      if (derived?.has(topic)) continue;
      const key = rowKey("topic", topic);
      const text = JSON.stringify(json);
      if (text === this.#texts.get(key)) continue;
      this.#texts.set(key, text);
      rows.push([key, text]);
    }
    const release: Entry["release"] = (error) => error ?? display(this.#host.audience(), captured);
    this.#host.record(rows.length ? { rows, release } : { release });
  }

  #tryEncode(topic: string, value: unknown): Json | undefined {
    try {
      return encode(value, topic);
    } catch (error) {
      this.#host.report(notSerializable(error)[1], "durable");
    }
  }
}

function encodeOrThrow(topic: string, value: unknown): Json {
  try {
    return encode(value, topic);
  } catch (error) {
    throw new NotStorable(messageOf(error));
  }
}
