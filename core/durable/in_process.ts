import { Ask } from "../actor/ask.ts";
import { decode } from "../values/decode.ts";
import { encode } from "../values/encode.ts";
import { setObserver } from "../system/observer.ts";
import type { HostOptions } from "./host/host_options.ts";
import { LocalHost } from "./host/local_host.ts";
import { lossesIn } from "./commit/losses.ts";
import { expect } from "../base/options.ts";
import type { Caller } from "../base/types.ts";
import { callerFrom, CallerTopics } from "./caller_topics.ts";
import { durableId } from "./key.ts";
import { listPage } from "./list.ts";
import { type DurableLink, DurableRef, expectType, type HostedActors } from "./ref.ts";
import type { ActorStore } from "./commit/store.ts";
import type { ActorTypes, DurableHost } from "./host/durable_host.ts";

/** Options of `durableActors`. */
export interface DurableOptions<Actors extends ActorTypes> extends HostOptions<Actors> {
  /** Where the actors' state is kept. It is closed with the host. */
  store: ActorStore;
}

function linkTo(host: DurableHost, actorid: string, input: unknown, caller?: Caller): DurableLink {
  const report = (error: unknown) => host.report(error, actorid, "subscription");
  const own = caller && new CallerTopics(host, actorid, caller, input, report);
  const find = () => host.find(actorid)?.topics;
  return {
    actorid,
    ask: (asktype, payload, options, operation = "ask") =>
      host.ask(
        Object.assign(new Ask(actorid, asktype, payload, caller), {
          command: {
            operation,
            input,
            volatile: options?.volatile,
            connection: own?.connection?.id,
          },
        }),
        options,
      ),
    ...own?.link(find) ?? { find, open: () => host.topicsOf(actorid, input) },
  };
}

/** Hosts durable actors in this process. Their stored schedules and queues start to run at once. */
export function durableActors<Actors extends ActorTypes>(
  options: DurableOptions<Actors>,
): HostedActors<Actors> {
  try {
    return refsTo(new LocalHost(options, options.store), options.actors);
  } catch (error) {
    // A bad option must not leave the file locked.
    options.store?.close?.();
    throw error;
  }
}

const hosts = new WeakMap<object, DurableHost>();

/** What is behind a host, a server or a router's refs. A copy of one has the same `list`. */
export function hostBehind<Actors>(actors: HostedActors<Actors>): DurableHost {
  const host = hosts.get(actors?.list);
  expect(host, "The host", "what durableActors, createActorServer or router.open gave", actors);
  return host!;
}

export function refsTo<Actors extends ActorTypes>(
  host: DurableHost,
  actors: Actors,
): HostedActors<Actors> {
  const refs: HostedActors<Actors> = {
    ref(type, key, { input, caller } = {}) {
      expectType(actors, type);
      const actorid = durableId(type, key);
      const copy = decode(encode(input, "input", lossesIn(host, actorid)));
      return new DurableRef(
        linkTo(host, actorid, copy, caller === undefined ? caller : callerFrom(caller)),
      );
    },
    list: (type, options) => listPage(actors, type, options, (query) => host.keys(query)),
    get devtools() {
      return host.observer;
    },
    set devtools(observer) {
      setObserver(host, host, observer);
    },
    close: () => host.close(),
    [Symbol.asyncDispose]: () => host.close(),
  };
  hosts.set(refs.list, host);
  return refs;
}
