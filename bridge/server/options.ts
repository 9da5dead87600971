import type { HostOptions } from "../../core/durable/host/host_options.ts";
import { MAX_DEPTH } from "../../core/values/json.ts";
import type { ActorKey } from "../../core/durable/key.ts";
import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect, expectAmounts, expectFunction, expectNames } from "../../core/base/options.ts";
import type { AccessAction, Caller } from "../../core/base/types.ts";
import type { Inspector } from "../../core/inspection/contract.ts";
import type { AsksOf, TopicsOf } from "../../core/define_actor/types.ts";

/** Any string, since the caller chose it. An editor offers the known ones. */
type Offering<Names> = Known<Names> | (string & Record<never, never>);
type Known<Names> = string extends Names ? never : Names & string;

/** For each of the actors apart, since one that takes any name would hide the others' names. */
type AskNames<Actors> = { [Type in keyof Actors]: Known<keyof AsksOf<Actors[Type]>> }[keyof Actors];
type TopicNames<Actors> = {
  [Type in keyof Actors]: Known<keyof TopicsOf<Actors[Type]>>;
}[keyof Actors];

/** A caller with the fields that `authenticate` returned. Any other is `unknown`. */
type Authenticated<Who> = Caller extends Required<Who> ? Caller
  : Caller & { readonly [Claim in keyof Who as Exclude<Claim, "id" | "type">]: Who[Claim] };
import { DEFAULT_MAX_ASKS_IN_FLIGHT, DEFAULT_MAX_PER_SECOND } from "../protocol.ts";

/** What a caller wants to do, for `authorize`. */
export interface AccessRequest<Who = Caller, Type = string, Name = string> {
  /** From `authenticate`. */
  readonly caller: Who;
  /** The actor's type. The caller chose it, so it may be none of yours. */
  readonly type: Type;
  /** The actor's key. */
  readonly key: ActorKey;
  /** A snapshot and `exists` are a `subscribe`. Listing, resending and discarding failed messages are a `destroy`. */
  readonly action: AccessAction;
  /** The ask, the topic or, for a `request`, the rest of the path. Otherwise `exists`, `create`, `destroy`, `failed`, `resend` or `discard`. */
  readonly name: Name;
  /** Of an ask, a send or an observed ask, before any validation; for `create`, the input. */
  readonly payload?: unknown;
}

/** A value on its way to one caller, for `view`. */
export interface ViewRequest<Who = Caller, Type = string, Topic = string>
  extends Pick<AccessRequest<Who, Type>, "caller" | "type" | "key"> {
  /** The topic. */
  readonly topic: Topic;
  /** A copy of what was published. */
  readonly value: unknown;
}

/** Who may do what. */
export interface AccessRules<Actors = ActorTypes, Who extends Caller = Caller> {
  /** Says who is calling, or `null` for nobody. A caller's `expiresAt`, in epoch milliseconds, ends its connection. */
  authenticate(request: Request): Who | null | Promise<Who | null>;
  /** Must return `true` to allow. */
  authorize(
    request: NoInfer<
      AccessRequest<
        Authenticated<Who>,
        Offering<keyof Actors>,
        Offering<
          | AskNames<Actors>
          | TopicNames<Actors>
          | "exists"
          | "create"
          | "destroy"
          | "failed"
          | "resend"
          | "discard"
        >
      >
    >,
  ): boolean | Promise<boolean>;
}

/** What one client may ask of a server. */
export interface ServerLimits {
  /** Of a WebSocket message or an HTTP body. Default 1 MiB. */
  maxMessageBytes: number;
  /** Of the body of a request for `onRequest`, in place of `maxMessageBytes`. Default 128 MiB. */
  maxBodyBytes: number;
  /** Of a payload or an input, as JSON. Default 64. */
  maxDepth: number;
  /** Of an actor's type and key together, and of the name of an ask or topic. Default 512. */
  maxKeyLength: number;
  /** Per connection. Default 1,000. */
  maxAsksInFlight: number;
  /** Per connection, and of topics in one HTTP request. An observed ask counts as one. Default 1,000. */
  maxSubscriptions: number;
  /** Asks and subscriptions, or a raw socket's messages, per connection. Default 5,000. */
  maxPerSecond: number;
  /** A connection with this much that it has not read is dropped. Default 8 MiB. */
  maxBufferedBytes: number;
  /** Open sockets and HTTP requests under way, together. Default 10,000. */
  maxConnections: number;
}

/** What stands between callers and actors. */
export interface GuardOptions<Actors = ActorTypes, Who extends Caller = Caller>
  extends AccessRules<Actors, Who> {
  /** Gives each caller its own projection of a topic. It must be synchronous. */
  view?(
    request: NoInfer<
      ViewRequest<Authenticated<Who>, Offering<keyof Actors>, Offering<TopicNames<Actors>>>
    >,
  ): unknown;
  /** The origins, besides the server's own, whose pages may call it, such as `https://app.example`. */
  origins?: readonly string[];
  /** Serves a page and an API for operators at `…/_inspector`. Only its own `allow` opens them. */
  inspector?: NoInfer<Inspector<Authenticated<Who>>>;
  /** Any of the limits. */
  limits?: Partial<ServerLimits>;
}

/** What a server that runs its actors takes. */
export interface ServerOptions<Actors extends ActorTypes = ActorTypes, Who extends Caller = Caller>
  extends HostOptions<Actors>, GuardOptions<Actors, Who> {}

const DEFAULT_LIMITS: ServerLimits = {
  maxMessageBytes: 2 ** 20,
  maxBodyBytes: 2 ** 27,
  maxDepth: 64,
  maxKeyLength: 512,
  maxAsksInFlight: DEFAULT_MAX_ASKS_IN_FLIGHT,
  maxSubscriptions: 1_000,
  maxPerSecond: DEFAULT_MAX_PER_SECOND,
  maxBufferedBytes: 8 * 2 ** 20,
  maxConnections: 10_000,
};

/** Checks the options, and returns the limits in force. */
export function limitsOf(
  { authenticate, authorize, view, origins = [], limits = {}, inspector }: GuardOptions,
): ServerLimits {
  expectFunction(authenticate, "authenticate");
  expectFunction(authorize, "authorize");
  if (view) expectFunction(view, "view");
  expect(
    !inspector || INTERNALS in Object(inspector),
    "inspector",
    "a result of inspector()",
    inspector,
  );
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
