import type { Cell } from "../../system/cell.ts";
import { decode } from "../../values/decode.ts";
import { encode, type EncodeHooks } from "../../values/encode.ts";
import type { Json } from "../../values/json.ts";
import type { Instance, Persister, TopicValues } from "../../actor/instance.ts";
import { messageOf, notSerializable } from "../../base/result.ts";
import { maybeChangedInPlace } from "../../actor/changed_in_place.ts";
import { type Captured, show, showOnly } from "./committed_topics.ts";
import type { Entry } from "../commit/journal.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import { type Row, rowKey } from "../commit/rows.ts";
import { NotStorable } from "../commit/stored_result.ts";

/** What the state needs of the host. */
export interface StateHost {
  /** The cell that subscribers use. */
  open(id: string): Cell;
  reportOnce(message: string, id: string): void;
}

const NO_DEFAULTS: ReadonlyMap<string, unknown> = /* @__PURE__ */ new Map();

/** Turns a durable actor's publishes into rows, and shows them to subscribers once committed. */
export class StoredState implements Part, Persister {
  readonly defaults: ReadonlyMap<string, unknown> = NO_DEFAULTS;
  readonly #owner: PartOwner;
  readonly #instance: Instance;
  readonly #host: StateHost;
  /** Each topic's row, committed or not. */
  readonly #texts: Map<string, string>;
  #stoppedBusy = false;

  constructor(owner: PartOwner, rows: Map<string, string>, instance: Instance, host: StateHost) {
    this.#owner = owner;
    this.#instance = instance;
    this.#texts = new Map([...rows].filter(([key]) => key.startsWith("topic:")));
    this.#host = host;
    const { model } = instance;
    if (model?.busy) instance.onStop(() => this.#stoppedBusy = model.busy!());
  }

  /** A model whose work lives in memory alone is woken after a restart, to start that again. */
  get wakeAt(): number | undefined {
    return this.#stoppedBusy || this.#instance.model?.busy?.() ? 0 : undefined;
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
    const release: Entry["release"] = (error) => error ?? this.#cell().publish(topic, decode(json));
    this.#owner.change({ release }, topic);
  }

  /** Finds what was changed in place and never set. After a cut it may be half done, and is not stored. */
  close(cut: boolean): void {
    const instance = this.#instance;
    const { model } = instance;
    const values = model?.editable ? Object.entries(model.editable) : instance.retainedValues();
    for (const [topic, value] of values) {
      if (model?.derived.has(topic)) continue;
      let fate = "It is lost, since the actor was stopped in the middle of its work.";
      try {
        const json = encode(value, topic, this.#owner.losses);
        const text = JSON.stringify(json);
        const isStored = () => text === this.#texts.get(rowKey("topic", topic));
        if (isStored()) continue;
        if (!cut) {
          // A copy, so that computed values follow.
          if (model?.editable) model.adopt(new Map([[topic, decode(json)]]));
          if (!isStored()) this.save([[topic, value]]);
          fate = "It is stored as the actor sleeps, but a kill would have lost it.";
        }
      } catch (error) {
        fate = `It is lost. ${messageOf(error)}`;
      }
      this.#host.reportOnce(
        `"${topic}" was changed in place and never set or published. ${fate}`,
        this.#owner.id,
      );
    }
  }

  #cell(): Cell {
    return this.#host.open(this.#owner.id);
  }

  #save(values: TopicValues, rows: Row[], display: typeof show): void {
    const derived = this.#instance.model?.derived;
    const captured: Captured = [];
    for (const [topic, value] of values) {
      const json = derived?.has(topic)
        ? this.#tryEncode(topic, value)
        : encodeOrThrow(topic, value, this.#owner.losses);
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
    const release: Entry["release"] = (error) => error ?? display(this.#cell(), captured);
    this.#owner.change({ rows: rows.length ? rows : undefined, release }, "its state");
  }

  #tryEncode(topic: string, value: unknown): Json | undefined {
    try {
      return encode(value, topic, this.#owner.losses);
    } catch (error) {
      this.#owner.report(notSerializable(error)[1], "durable");
    }
  }
}

function encodeOrThrow(topic: string, value: unknown, hooks?: EncodeHooks): Json {
  try {
    return encode(value, topic, hooks);
  } catch (error) {
    throw new NotStorable(messageOf(error));
  }
}
