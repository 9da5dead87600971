import { cancellable } from "../../core/base/cancellation.ts";
import { decode } from "../../core/values/decode.ts";
import { encode, encodeText } from "../../core/values/encode.ts";
import { reportingLosses } from "../../core/values/losses.ts";
import { isPlainObject, type Json } from "../../core/values/json.ts";
import { parseDurableId } from "../../core/durable/key.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import type { TopicCopies } from "../../core/durable/host/restore.ts";
import { conceal, holdsPayload } from "../../core/durable/private_errors.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { type ActorResult, failure, handlerError } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import { type Attempt, type Refusal, undecided } from "../host/backend.ts";
import type { AccessRequest, GuardOptions, ServerLimits } from "./options.ts";
import { passesUnseen } from "./stand_in.ts";

type Rules = GuardOptions & { readonly actors: ActorTypes };

const NO_ANSWER = Symbol("no answer");

export interface Log {
  readonly pendingTimeoutMs: number;
  report(error: unknown, actorid: string, source: string): void;
}

function nestsDeeper(json: Json | undefined, levels: number): boolean {
  if (typeof json !== "object" || !json) return false;
  if (!levels) return true;
  if (Array.isArray(json)) return json.some((item) => nestsDeeper(item, levels - 1));
  for (const key in json) if (nestsDeeper(json[key], levels - 1)) return true;
  return false;
}

/** Whether a view has given the value back as it got it. */
function isSame(seen: unknown, value: unknown): boolean {
  return encodeText(seen, "value") === encodeText(conceal(value), "value");
}

/** The operation that an ask frame's last field names. */
export function operationOf(extra: Json | undefined): Json {
  return (isPlainObject(extra) ? extra.op as Json : undefined) ?? "ask";
}

/** Stands between callers and actors, the same for WebSocket and HTTP. Whatever goes wrong in it denies. */
export class Guard {
  readonly limits: ServerLimits;
  readonly #rules: Rules;
  readonly #log: Log;

  constructor(rules: Rules, limits: ServerLimits, log: Log) {
    this.limits = limits;
    this.#rules = rules;
    this.#log = log;
  }

  get projects(): boolean {
    return !!this.#rules.view;
  }

  /** Pages of other origins can send a user's cookies, so they need to be listed. */
  allowsOrigin(request: Request): boolean {
    const origin = request.headers.get("origin");
    return origin === null || this.#trusts(origin, request);
  }

  /**
   * Whether a link, an image or the like may have caused it. A browser sends those with the user's
   * cookies and without `Origin`, whoever wrote them.
   */
  mayBeLink(request: Request): boolean {
    const { headers } = request;
    if (request.method !== "GET" || headers.has("origin")) return false;
    const site = headers.get("sec-fetch-site");
    if (site) {
      return site !== "same-origin" || (headers.get("sec-fetch-dest") ?? "empty") !== "empty";
    }
    // Browsers leave those headers out over plain HTTP, and old ones always do.
    if (/^Bearer /i.test(headers.get("authorization") ?? "")) return false;
    const referrer = headers.get("referer");
    if (referrer === null) return /^Mozilla\//.test(headers.get("user-agent") ?? "");
    return !URL.canParse(referrer) || !this.#trusts(new URL(referrer).origin, request);
  }

  /** A frozen copy of the caller, which every ask of a connection shares. */
  async authenticate(request: Request): Promise<Caller | undefined> {
    const found = await this.#consult(() => this.#rules.authenticate(request), "");
    if (!found || found === NO_ANSWER) return;
    try {
      const { id, type, expiresAt = Infinity } = found as Caller;
      const valid = typeof id === "string" && /^(client|service)$/.test(type) &&
        typeof expiresAt === "number";
      expect(valid, "authenticate's result", 'null or { id, type: "client" | "service" }', found);
      const hooks = reportingLosses(this, (loss) => this.#log.report(loss, "", "access"));
      return expiresAt > Date.now()
        ? Object.freeze(decode(encode(found, "caller", hooks)) as Caller)
        : undefined;
    } catch (error) {
      this.#log.report(error, "", "access");
    }
  }

  /** Synchronous if `authorize` is. Neither makes nor wakes the actor. */
  refuse(
    caller: Caller,
    { kind, actorid, name, payload, extra }: Attempt,
  ): Refusal | Promise<Refusal> {
    const { maxKeyLength, maxDepth } = this.limits;
    if (actorid.length > maxKeyLength || name.length > maxKeyLength) {
      return failure("TOO_LARGE", `A key or name is longer than ${maxKeyLength} characters.`)[1];
    }
    if (nestsDeeper(payload, maxDepth) || nestsDeeper(extra, maxDepth + 1)) {
      return failure("TOO_LARGE", `The data is nested over ${maxDepth} deep.`)[1];
    }
    const operation = kind === "sub" ? "subscribe" : operationOf(extra);
    const isPlain = kind === "sub" || operation === "ask" || operation === "send";
    const action = (isPlain ? operation : "destroy") as AccessRequest["action"];
    const actor = parseDurableId(actorid);
    const verdictOn = (answer: unknown) => {
      if (answer === true) return;
      const [, error] = failure(
        "FORBIDDEN",
        `This caller may not ${action} "${name}" of "${actorid}".`,
      );
      if (answer === NO_ANSWER) undecided.add(error);
      return error;
    };
    // What was stored before a migration would not pass through `view`.
    if (!actor || typeof operation !== "string" || operation === "backup") return verdictOn(false);
    const answer = this.#consult(
      () =>
        this.#rules.authorize({
          caller,
          type: actor.type,
          key: actor.key,
          action,
          name: isPlain ? name : operation,
        }),
      actorid,
    );
    return answer instanceof Promise ? answer.then(verdictOn) : verdictOn(answer);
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
      if (!this.#rules.view) return [conceal(value)];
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
    if (error?.errcode === "NOT_SERIALIZABLE") this.#log.report(error, actorid, "handler");
    if (error?.errcode === "HANDLER_ERROR") this.#log.report(error.errdata, actorid, "handler");
    if (error) return [null, conceal(error)];
    const copies = this.projects && operation === "ask" && this.#copiesIn(actorid);
    const repeats = copies && isPlainObject(data);
    return [conceal(repeats ? this.#projectFields(caller, actorid, data, copies) : data), null];
  }

  #trusts(origin: string, request: Request): boolean {
    if (this.#rules.origins?.includes(origin)) return true;
    // By host alone, since a proxy that ends TLS changes the scheme.
    return URL.canParse(origin) && new URL(origin).host === new URL(request.url).host;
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

  /** A rule's answer, or `NO_ANSWER` if it fails or takes too long. */
  #consult(rule: () => unknown, actorid: string): unknown {
    const deny = (error: unknown) => (this.#log.report(error, actorid, "access"), NO_ANSWER);
    try {
      const answer = rule() as PromiseLike<unknown> | undefined;
      if (typeof answer?.then !== "function") return answer;
      return cancellable(
        { timeoutMs: this.#log.pendingTimeoutMs },
        (settle) =>
          answer.then((value) => settle([value, null]), (error) => settle(handlerError(error))),
      ).then(([value, error]) => error ? deny(error.errdata ?? error) : value);
    } catch (error) {
      return deny(error);
    }
  }
}
