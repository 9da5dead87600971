import { cancellable } from "../../core/base/cancellation.ts";
import { decode } from "../../core/values/decode.ts";
import { encode } from "../../core/values/encode.ts";
import { reportingLosses } from "../../core/values/losses.ts";
import { isPlainObject, type Json } from "../../core/values/json.ts";
import { accessOf, forbidden } from "../../core/durable/command.ts";
import { isPersonal } from "../../core/durable/personal_topic.ts";
import { parseDurableId } from "../../core/durable/key.ts";
import { expect } from "../../core/base/options.ts";
import { failure, handlerError } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { AttachedInspector } from "../../core/inspection/contract.ts";
import { type Attempt, type Refusal, undecided } from "../host/backend.ts";
import type { AccessRequest, ServerLimits } from "./options.ts";
import { type Log, type Rules, Views } from "./views.ts";
import { isLive, parseLive } from "../../core/topics/live_topic.ts";

const NO_ANSWER = Symbol("no answer");

function nestsDeeper(json: Json | undefined, levels: number): boolean {
  if (typeof json !== "object" || !json) return false;
  if (!levels) return true;
  if (Array.isArray(json)) return json.some((item) => nestsDeeper(item, levels - 1));
  for (const key in json) if (nestsDeeper(json[key], levels - 1)) return true;
  return false;
}

/** The operation that an ask frame's last field names. */
export function operationOf(extra: Json | undefined): Json {
  return (isPlainObject(extra) ? extra.op as Json : undefined) ?? "ask";
}

/** Decoded only if the rule reads it. It is the rule's own copy, so the handler gets what was sent. */
function withPayload(request: AccessRequest, json: Json | undefined): AccessRequest {
  let copy: unknown;
  return {
    ...request,
    get payload() {
      return json === undefined ? json : copy ??= decode(json);
    },
  };
}

/** Stands between callers and actors, the same for WebSocket and HTTP. Whatever goes wrong in it denies. */
export class Guard {
  readonly limits: ServerLimits;
  readonly views: Views;
  /** Hears of what `authorize` refuses. */
  inspector: AttachedInspector | undefined;
  readonly #rules: Rules;
  readonly #log: Log;

  constructor(rules: Rules, limits: ServerLimits, log: Log) {
    this.limits = limits;
    this.views = new Views(rules, log);
    this.#rules = rules;
    this.#log = log;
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
  refuse(caller: Caller, attempt: Attempt): Refusal | Promise<Refusal> {
    if (attempt.kind !== "sub" || !isLive(attempt.name)) return this.#refuse(caller, attempt);
    const [query, malformed] = parseLive(attempt.name);
    if (malformed) return malformed;
    // To observe is both to ask and to subscribe, whatever operation the frame's last field may name.
    const subscribing = () => this.#refuse(caller, { ...attempt, ...query }, true);
    const asking = this.#refuse(caller, { ...attempt, ...query, kind: "ask", extra: undefined });
    return asking instanceof Promise
      ? asking.then((refusal) => refusal ?? subscribing())
      : asking ?? subscribing();
  }

  #refuse(
    caller: Caller,
    { kind, actorid, name, payload, extra }: Attempt,
    observes = false,
  ): Refusal | Promise<Refusal> {
    const { maxKeyLength, maxDepth } = this.limits;
    if (actorid.length > maxKeyLength || name.length > maxKeyLength) {
      return failure("TOO_LARGE", `A key or name is longer than ${maxKeyLength} characters.`)[1];
    }
    if (nestsDeeper(payload, maxDepth) || nestsDeeper(extra, maxDepth + 1)) {
      return failure("TOO_LARGE", `The data is nested over ${maxDepth} deep.`)[1];
    }
    const operation = kind === "sub" ? "subscribe" : kind === "request" ? kind : operationOf(extra);
    const { action, name: asked } = kind === "sub"
      ? { action: "subscribe" as const, name }
      : accessOf(typeof operation === "string" ? operation : "", name);
    const actor = parseDurableId(actorid);
    const verdictOn = (answer: unknown) => {
      if (answer === true) return;
      const error = forbidden(actorid, action, name);
      if (answer === NO_ANSWER) undecided.add(error);
      return error;
    };
    if (operation === "request" && kind !== "request") return verdictOn(false);
    // What was stored before a migration would not pass through `view`.
    if (!actor || typeof operation !== "string" || operation === "backup") return verdictOn(false);
    if (kind === "sub" && isPersonal(name)) return verdictOn(false);
    const request = { caller, type: actor.type, key: actor.key, action, name: asked };
    const hasPayload = observes || action === "ask" || action === "send" || action === "create";
    const answer = this.#consult(
      () => this.#rules.authorize(hasPayload ? withPayload(request, payload) : request),
      actorid,
    );
    const conclude = (answer: unknown) => {
      const error = verdictOn(answer);
      const recording = error &&
        this.inspector?.denied({ actorid, action, name: asked, caller, error });
      return recording?.then(() => error) ?? error;
    };
    return answer instanceof Promise ? answer.then(conclude) : conclude(answer);
  }

  #trusts(origin: string, request: Request): boolean {
    if (this.#rules.origins?.includes(origin)) return true;
    // By host alone, since a proxy that ends TLS changes the scheme.
    return URL.canParse(origin) && new URL(origin).host === new URL(request.url).host;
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
