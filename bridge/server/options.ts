import { MAX_DEPTH } from "../../core/values/json.ts";
import type { HostOptions } from "../../core/durable/host/local_host.ts";
import type { ActorKey } from "../../core/durable/key.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import { expect, expectAmounts, expectFunction, expectNames } from "../../core/base/options.ts";
import type { Caller } from "../../core/base/types.ts";

/** What a caller wants to do, for `authorize`. */
export interface AccessRequest {
  /** From `authenticate`. */
  readonly caller: Caller;
  /** The actor's type. The caller chose it, so it may be none of yours. */
  readonly type: string;
  /** The actor's key. */
  readonly key: ActorKey;
  /** A snapshot is a `subscribe`. Listing, resending and discarding failed messages are a `destroy`. */
  readonly action: "ask" | "send" | "subscribe" | "destroy";
  /** The ask or the topic. For a `destroy`: `destroy`, `failed`, `resend` or `discard`. */
  readonly name: string;
}

/** A value on its way to one caller, for `view`. */
export interface ViewRequest extends Pick<AccessRequest, "caller" | "type" | "key"> {
  /** The topic. */
  readonly topic: string;
  /** A copy of what was published. */
  readonly value: unknown;
}

/** Who may do what. */
export interface AccessRules {
  /** Says who is calling, or `null` for nobody. A caller's `expiresAt`, in epoch milliseconds, ends its connection. */
  authenticate(request: Request): Caller | null | Promise<Caller | null>;
  /** Must return `true` to allow. */
  authorize(request: AccessRequest): boolean | Promise<boolean>;
}

/** What one client may ask of a server. */
export interface ServerLimits {
  /** Of a WebSocket message or an HTTP body. Default 1 MiB. */
  maxMessageBytes: number;
  /** Of a payload or an input, as JSON. Default 64. */
  maxDepth: number;
  /** Of an actor's type and key together, and of the name of an ask or topic. Default 512. */
  maxKeyLength: number;
  /** Per connection. Default 1,000. */
  maxAsksInFlight: number;
  /** Per connection, and of topics in one snapshot. Default 1,000. */
  maxSubscriptions: number;
  /** Asks and subscriptions, per connection. Default 5,000. */
  maxPerSecond: number;
  /** A connection with this much that it has not read is dropped. Default 8 MiB. */
  maxBufferedBytes: number;
  /** Open sockets and HTTP requests under way, together. Default 10,000. */
  maxConnections: number;
}

/** What stands between callers and actors. */
export interface GuardOptions extends AccessRules {
  /** Gives each caller its own projection of a topic. It must be synchronous. */
  view?(request: ViewRequest): unknown;
  /** The origins, besides the server's own, whose pages may call it, such as `https://app.example`. */
  origins?: readonly string[];
  /** Any of the limits. */
  limits?: Partial<ServerLimits>;
}

/** What a server that runs its actors takes. */
export interface ServerOptions<Actors extends ActorTypes = ActorTypes>
  extends HostOptions<Actors>, GuardOptions {}

const DEFAULT_LIMITS: ServerLimits = {
  maxMessageBytes: 2 ** 20,
  maxDepth: 64,
  maxKeyLength: 512,
  maxAsksInFlight: 1_000,
  maxSubscriptions: 1_000,
  maxPerSecond: 5_000,
  maxBufferedBytes: 8 * 2 ** 20,
  maxConnections: 10_000,
};

/** Checks the options, and returns the limits in force. */
export function limitsOf(
  { authenticate, authorize, view, origins = [], limits = {} }: GuardOptions,
): ServerLimits {
  expectFunction(authenticate, "authenticate");
  expectFunction(authorize, "authorize");
  if (view) expectFunction(view, "view");
  expectNames(origins, "origins");
  for (const origin of origins) {
    expect(
      URL.canParse(origin) && new URL(origin).origin === origin,
      "Each of origins",
      "a scheme and a host, with no path",
      origin,
    );
  }
  for (const name in limits) {
    expect(name in DEFAULT_LIMITS, "A limit", `one of ${Object.keys(DEFAULT_LIMITS)}`, name);
  }
  expectAmounts(limits);
  const all = {
    ...DEFAULT_LIMITS,
    ...Object.fromEntries(Object.entries(limits).filter(([, value]) => value !== undefined)),
  };
  expect(all.maxDepth <= MAX_DEPTH, "maxDepth", `at most ${MAX_DEPTH}`, all.maxDepth);
  return all;
}
