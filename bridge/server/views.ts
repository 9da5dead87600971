import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import type { ActorResult } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import type { TopicCopies } from "../../core/durable/host/restore.ts";
import { parseDurableId } from "../../core/durable/key.ts";
import { conceal, holdsPayload } from "../../core/durable/private_errors.ts";
import { decode } from "../../core/values/decode.ts";
import { encode, encodeText } from "../../core/values/encode.ts";
import { isPlainObject, type Json } from "../../core/values/json.ts";
import type { GuardOptions } from "./options.ts";
import { passesUnseen } from "./view_probe.ts";
import { isLive } from "../../core/topics/live_topic.ts";

export type Rules = GuardOptions & { readonly actors: ActorTypes };

export interface Log {
  readonly pendingTimeoutMs: number;
  report(error: unknown, actorid: string, source: string): void;
}

/** Whether a view has given the value back as it got it. */
function isSame(seen: unknown, value: unknown): boolean {
  return encodeText(seen, "value") === encodeText(conceal(value), "value");
}

/** What a caller may see of values, events and results: what `view` shows, without private errors. */
export class Views {
  readonly #rules: Rules;
  readonly #log: Log;

  constructor(rules: Rules, log: Log) {
    this.#rules = rules;
    this.#log = log;
  }

  get projects(): boolean {
    return !!this.#rules.view;
  }

  /**
   * What this caller may see of a value; `undefined`, not a list of one, if the view fails. With
   * `isCopy`, the value has been through `conceal`, and is the view's to change.
   */
  project(
    caller: Caller,
    actorid: string,
    topic: string,
    value: unknown,
    isCopy = false,
  ): [unknown] | undefined {
    try {
      if (!this.#rules.view || isLive(topic)) return [conceal(value)];
      const copies = this.#copiesIn(actorid);
      const seen = this.#view(caller, actorid, topic, value, isCopy && topic !== copies?.whole);
      if (topic !== copies?.whole || !isPlainObject(value) || !isSame(seen, value)) return [seen];
      // The view has no rule for this topic, which must not be a way around its rules for the others.
      const hasRule = (field: string) => this.#hasRule(caller, actorid, field, value[field]);
      if (!copies.fields.some(hasRule)) return [seen];
      const fields = Object.fromEntries(copies.fields.map((field) => [field, value[field]]));
      return [this.#projectFields(caller, actorid, fields, copies)];
    } catch (error) {
      this.#log.report(error, actorid, "access");
    }
  }

  /** As `project`, for a publish that is not retained; also `undefined` if the view withholds it. */
  projectEvent(
    caller: Caller,
    actorid: string,
    topic: string,
    payload: unknown,
  ): [unknown] | undefined {
    const seen = this.project(caller, actorid, topic, payload);
    if (!seen || seen[0] !== undefined || !this.projects) return seen;
    if (payload !== undefined) return;
    // The view has either withheld the event or passed on its lack of a payload. A stand-in shows which.
    try {
      return this.#view(caller, actorid, topic, null) === undefined ? undefined : seen;
    } catch {
      // It has tried to use the value, which a view that withholds it does not.
      return seen;
    }
  }

  /** The result as this caller may see it. What a handler threw goes to the log instead. */
  release(
    caller: Caller,
    actorid: string,
    operation: Json,
    result: ActorResult,
    payload?: unknown,
  ): ActorResult {
    const [data, error] = result;
    if (error && holdsPayload(error) && isSame(error.errdata, payload)) return result;
    this.reportIn(actorid, result);
    if (error) return [null, conceal(error)];
    const copies = this.projects && operation === "ask" && this.#copiesIn(actorid);
    const repeats = copies && isPlainObject(data);
    return [conceal(repeats ? this.#projectFields(caller, actorid, data, copies) : data), null];
  }

  /** Logs what a caller is not told of a failure. */
  reportIn(actorid: string, [, error]: ActorResult): void {
    if (error?.errcode === "NOT_SERIALIZABLE") this.#log.report(error, actorid, "handler");
    if (error?.errcode === "HANDLER_ERROR") this.#log.report(error.errdata, actorid, "handler");
  }

  /** Throws if the view fails. */
  #view(caller: Caller, actorid: string, topic: string, value: unknown, isCopy = false): unknown {
    // A copy, so that a view that deletes what is private does not take it from everyone.
    const seen = this.#rules.view!({
      caller,
      ...parseDurableId(actorid)!,
      topic,
      value: isCopy ? value : decode(encode(conceal(value), topic)),
    });
    expect(!(seen instanceof Promise), "view's result", "a value", seen);
    return seen;
  }

  /** Whether the view does anything with this topic but pass it on, even if it hides nothing now. */
  #hasRule(caller: Caller, actorid: string, topic: string, value: unknown): boolean {
    const view = (value: unknown) =>
      this.#rules.view!({ caller, ...parseDurableId(actorid)!, topic, value });
    try {
      if (!passesUnseen(view)) return true;
      if (value === undefined) return false;
      // A stand-in cannot tell that it is compared, or asked what type it is.
      const copy = decode(encode(conceal(value), topic));
      return !Object.is(view(copy), copy) || !isSame(copy, value);
    } catch {
      return true;
    }
  }

  #copiesIn(actorid: string): TopicCopies | undefined {
    const Class = this.#rules.actors[parseDurableId(actorid)?.type ?? ""];
    return (Class as { [INTERNALS]?: TopicCopies } | undefined)?.[INTERNALS];
  }

  /** A field whose view fails is `undefined`: the ask has taken effect, so it does not fail. */
  #projectFields(
    caller: Caller,
    actorid: string,
    values: Record<string, unknown>,
    { fields }: TopicCopies,
  ): Record<string, unknown> {
    const shown = { ...values };
    for (const topic of fields) {
      if (values[topic] === undefined) continue;
      shown[topic] = this.project(caller, actorid, topic, values[topic])?.[0];
    }
    return shown;
  }
}
