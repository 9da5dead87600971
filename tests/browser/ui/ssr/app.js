import { ActorSystem, defineActor, parseSnapshot, persistTo } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";
import { live, observe } from "@greenroom/actors/live";

/** A client with a snapshot, whose link never comes up. `dials` counts its tries. */
export function connectOffline() {
  const actors = connect("/actors", {
    snapshot: { "room/lobby": { title: "Lobby", '\x01["latest",1]': { data: "Hi" } } },
    token: () => new Promise(() => actors.dials++),
  });
  return Object.assign(actors, { dials: 0 });
}

/** On the server there is no storage; in the page it holds other items than the server had. */
export function createSystem(storage) {
  const Basket = defineActor({
    state: () => ({ items: [] }),
    computed: { count: (state) => state.items.length },
    persist: persistTo({ storage, key: "basket" }),
    asks: {
      add: (c, item) => c.set({ items: [...c.state.items, item] }),
      last: live((c) => c.state.items.at(-1) ?? "none"),
    },
  });
  const system = new ActorSystem();
  return { system, basket: system.registerChild("shop", "basket", new Basket()) };
}

/** Resolves once the basket's live ask has a result, to the way to stop observing it. */
export function prefetch(basket) {
  return new Promise((resolve) => {
    const stop = observe(basket, "last", undefined, () => resolve(stop));
  });
}

/** What a page's script starts from. `rendered` gets the text of each render. */
export function startPage() {
  const { system, basket } = createSystem(localStorage);
  const text = document.getElementById("snapshot")?.textContent;
  Object.assign(globalThis, { basket, renders: [] });
  return [document.getElementById("app"), {
    system,
    actors: globalThis.actors = connectOffline(),
    snapshot: text ? parseSnapshot(text) : undefined,
  }];
}

export function rendered(count) {
  globalThis.renders?.push(count);
  return count;
}
