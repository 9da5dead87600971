import { Ask } from "../actor/ask.ts";
import { decode } from "../values/decode.ts";
import { encode } from "../values/encode.ts";
import { setObserver } from "../system/observer.ts";
import { type HostOptions, LocalHost } from "./host/local_host.ts";
import { lossesIn } from "./commit/losses.ts";
import { durableId } from "./key.ts";
import { type DurableActors, type DurableLink, DurableRef, expectType } from "./ref.ts";
import type { ActorStore } from "./commit/store.ts";
import type { ActorTypes, DurableHost } from "./host/durable_host.ts";

/** Options of `durableActors`. */
export interface DurableOptions<Actors extends ActorTypes> extends HostOptions<Actors> {
  /** Where the actors' state is kept. It is closed with the host. */
  store: ActorStore;
}

function linkTo(host: DurableHost, actorid: string, input: unknown): DurableLink {
  return {
    actorid,
    ask: (asktype, payload, options, operation = "ask") =>
      host.ask(
        Object.assign(new Ask(actorid, asktype, payload), {
          command: { operation, input, volatile: options?.volatile },
        }),
        options,
      ),
    find: () => host.find(actorid)?.topics,
    open: () => host.openWith(actorid, input).topics,
  };
}

/** Hosts durable actors in this process. Their stored schedules and queues start to run at once. */
export function durableActors<Actors extends ActorTypes>(
  options: DurableOptions<Actors>,
): DurableActors<Actors> {
  try {
    return refsTo(new LocalHost(options, options.store), options.actors);
  } catch (error) {
    // A bad option must not leave the file locked.
    options.store?.close?.();
    throw error;
  }
}

export function refsTo<Actors extends ActorTypes>(
  host: DurableHost,
  actors: Actors,
): DurableActors<Actors> {
  return {
    ref(type, key, { input } = {}) {
      expectType(actors, type);
      const actorid = durableId(type, key);
      const copy = decode(encode(input, "input", lossesIn(host, actorid)));
      return new DurableRef(linkTo(host, actorid, copy));
    },
    get devtools() {
      return host.observer;
    },
    set devtools(observer) {
      setObserver(host, host, observer);
    },
    close: () => host.close(),
    [Symbol.asyncDispose]: () => host.close(),
  };
}
