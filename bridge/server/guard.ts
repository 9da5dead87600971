import { cancellable } from "../../core/base/cancellation.ts";
import { decode } from "../../core/values/decode.ts";
import { encode } from "../../core/values/encode.ts";
import { isPlainObject, type Json } from "../../core/values/json.ts";
import { parseDurableId } from "../../core/durable/key.ts";
import type { FailedMessage } from "../../core/durable/parts/jobs/inbox.ts";
import { expect } from "../../core/base/options.ts";
import {
  type ActorError,
  type ActorResult,
  failure,
  handlerError,
} from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { Attempt, Refusal } from "../host/backend.ts";
import type { AccessRequest, GuardOptions, ServerLimits } from "./options.ts";

/** Errors whose message or data comes from inside the server, and what a client is told instead. */
const PRIVATE_ERRORS = new Map([
  ["HANDLER_ERROR", "The handler failed."],
  ["ACTOR_FAILED", "The actor has failed."],
  ["STORAGE_ERROR", "The store failed."],
  ["DEADLOCK", "The actors are deadlocked."],
]);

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

function scrub(error: ActorError): ActorError {
  const errmsg = PRIVATE_ERRORS.get(error.errcode);
  return errmsg ? failure(error.errcode, errmsg)[1] : error;
}

/** The operation that an ask frame's last field names. */
export function operationOf(extra: Json | undefined): Json {
  return (isPlainObject(extra) ? extra.op as Json : undefined) ?? "ask";
}

/** Stands between callers and actors, the same for WebSocket and HTTP. Whatever goes wrong in it denies. */
export class Guard {
  readonly limits: ServerLimits;
  readonly #rules: GuardOptions;
  readonly #log: Log;

  constructor(rules: GuardOptions, limits: ServerLimits, log: Log) {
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
    if (origin === null || this.#rules.origins?.includes(origin)) return true;
    // By host alone, since a proxy that ends TLS changes the scheme.
    return URL.canParse(origin) && new URL(origin).host === new URL(request.url).host;
  }

  /** A frozen copy of the caller, which every ask of a connection shares. */
  async authenticate(request: Request): Promise<Caller | undefined> {
    const found = await this.#consult(() => this.#rules.authenticate(request), "");
    if (!found) return;
    try {
      const { id, type, expiresAt = Infinity } = found as Caller;
      const valid = typeof id === "string" && /^(client|service)$/.test(type) &&
        typeof expiresAt === "number";
      expect(valid, "authenticate's result", 'null or { id, type: "client" | "service" }', found);
      return expiresAt > Date.now()
        ? Object.freeze(decode(encode(found, "caller")) as Caller)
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
    const verdictOn = (answer: unknown) =>
      answer === true
        ? undefined
        : failure("FORBIDDEN", `This caller may not ${action} "${name}" of "${actorid}".`)[1];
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

  /** What this caller may see of a value; `undefined`, not a list of one, if the view fails. */
  project(caller: Caller, actorid: string, topic: string, value: unknown): [unknown] | undefined {
    if (!this.#rules.view) return [value];
    try {
      // A copy, so that a view that deletes what is private does not take it from everyone.
      const seen = this.#rules.view({
        caller,
        ...parseDurableId(actorid)!,
        topic,
        value: decode(encode(value, topic)),
      });
      expect(!(seen instanceof Promise), "view's result", "a value", seen);
      return [seen];
    } catch (error) {
      this.#log.report(error, actorid, "access");
    }
  }

  /** The result as a client may see it. What a handler threw goes to the log instead. */
  release(actorid: string, operation: Json, result: ActorResult): ActorResult {
    const [data, error] = result;
    if (error?.errcode === "HANDLER_ERROR") this.#log.report(error.errdata, actorid, "handler");
    if (error) return [null, scrub(error)];
    if (operation !== "failed") return result;
    return [
      (data as FailedMessage[]).map((message) => ({ ...message, error: scrub(message.error) })),
      null,
    ];
  }

  /** A rule's answer, or `undefined` if it fails or takes too long. */
  #consult(rule: () => unknown, actorid: string): unknown {
    const deny = (error: unknown) => void this.#log.report(error, actorid, "access");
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
