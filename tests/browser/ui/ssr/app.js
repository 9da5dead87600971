import { ActorSystem, defineActor, parseSnapshot, persistTo } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";

/** A client with a snapshot, whose link never comes up. `dials` counts its tries. */
export function connectOffline() {
  const actors = connect("/actors", {
    snapshot: { "room/lobby": { title: "Lobby" } },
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
    asks: { add: (c, item) => c.set({ items: [...c.state.items, item] }) },
  });
  const system = new ActorSystem();
  return { system, basket: system.registerChild("shop", "basket", new Basket()) };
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
