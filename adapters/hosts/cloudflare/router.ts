import { Relay, type RelayOptions } from "../../../bridge/cluster/relay.ts";
import { type GuardOptions, limitsOf } from "../../../bridge/server/options.ts";
import { type ActorServer, actorServer } from "../../../bridge/server/server.ts";
import { refsTo } from "../../../core/durable/in_process.ts";
import type { HostedActors } from "../../../core/durable/ref.ts";
import { type ActorTypes, checkActorTypes } from "../../../core/durable/host/durable_host.ts";
import { messageOf } from "../../../core/base/result.ts";
import { expectElsewhere } from "./options.ts";
import type { Caller } from "../../../core/base/types.ts";
import { type BindingOptions, dialler, keyIndexIn, socketPair } from "./platform.ts";

/** Options of `createRouter`. */
export interface RouterOptions<Actors extends ActorTypes = ActorTypes, Who extends Caller = Caller>
  extends Omit<RelayOptions<Actors>, "maxQueuedAsks">, GuardOptions<Actors, Who>, BindingOptions {}

/** What `createRouter` gives. It can be a Worker's default export. */
export interface Router<Actors = unknown> {
  /** Answers WebSockets and the HTTP API, under any path. */
  readonly fetch: (request: Request, env: unknown) => Promise<Response>;
  /** Refs and `list` for the Worker's own code, with no rules and no caller. Close it within the request. */
  readonly open: (env: unknown) => HostedActors<Actors>;
}

/** What the runtime throws once a request may open no more sockets. It has no code. */
const OUT_OF_SUBREQUESTS = /too many (sub|API )requests/i;

function upgrade() {
  const pair = socketPair();
  pair.socket.accept();
  return pair;
}

/** The Worker in front of the objects. It applies the access rules, and passes on what they allow. */
export function createRouter<Actors extends ActorTypes, Who extends Caller = Caller>(
  options: RouterOptions<Actors, Who>,
): Router<Actors> {
  checkActorTypes(options.actors);
  limitsOf(options);
  expectElsewhere(
    options,
    ["middleware", "idleMs", "maxAwake", "queue", "maxQueuedAsks"],
    "createDurableObject",
  );
  function relayIn(env: unknown, onSpent?: () => void): Relay {
    const dial = dialler(env, options);
    return new Relay(options, (actorid) =>
      dial(actorid).catch((error) => {
        if (OUT_OF_SUBREQUESTS.test(messageOf(error))) onSpent?.();
        throw error;
      }), keyIndexIn(env, options));
  }
  return {
    // A server for each, since a Worker may use a socket only in the request that opened it.
    async fetch(request, env) {
      const server: ActorServer = actorServer(
        options,
        // The client's next socket is a new request, with a new allowance.
        (hangUpAll) => relayIn(env, hangUpAll),
        () => server.close(),
      );
      return await server.fetch(request, upgrade);
    },
    open: (env) => refsTo(relayIn(env), options.actors),
  };
}
