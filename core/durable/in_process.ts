import { Ask } from "../ask.ts";
import { decode } from "../codec/decode.ts";
import { encode } from "../codec/encode.ts";
import { setObserver } from "../observer.ts";
import { type ActorTypes, Engine, type HostOptions } from "./engine.ts";
import { durableId } from "./key.ts";
import { type DurableActors, type DurableLink, DurableRef, expectType } from "./ref.ts";
import type { ActorStore } from "./store.ts";

/** Options of `durableActors`. */
export interface DurableOptions<Actors extends ActorTypes> extends HostOptions<Actors> {
  /** Where the actors' state is kept. It is closed with the host. */
  store: ActorStore;
}

function linkTo(engine: Engine, actorid: string, input: unknown): DurableLink {
  return {
    actorid,
    ask: (asktype, payload, options, operation = "ask") =>
      engine.ask(
        Object.assign(new Ask(actorid, asktype, payload), { order: { operation, input } }),
        options,
      ),
    find: () => engine.find(actorid)?.topics,
    open: () => engine.openWith(actorid, input).topics,
  };
}

/** Hosts durable actors in this process. Their stored schedules and queues start to run at once. */
export function durableActors<Actors extends ActorTypes>(
  options: DurableOptions<Actors>,
): DurableActors<Actors> {
  try {
    return refsTo(new Engine(options, options.store), options.actors);
  } catch (error) {
    // A bad option must not leave the file locked.
    options.store?.close?.();
    throw error;
  }
}

export function refsTo<Actors extends ActorTypes>(
  engine: Engine,
  actors: Actors,
): DurableActors<Actors> {
  return {
    ref(type, key, { input } = {}) {
      expectType(actors, type);
      return new DurableRef(linkTo(engine, durableId(type, key), decode(encode(input, "input"))));
    },
    get devtools() {
      return engine.observer;
    },
    set devtools(observer) {
      setObserver(engine, engine, observer);
    },
    close: () => engine.close(),
    [Symbol.asyncDispose]: () => engine.close(),
  };
}
