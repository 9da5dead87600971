import { Actor, type ActorResult, defineActor, type IActorRef } from "@greenroom/actors";
import { durableActors, type FailedMessage, memoryStore } from "@greenroom/actors/durable";
import { shareAcrossTabs } from "@greenroom/actors/tabs";
import { Basket } from "./define_actor.js";
import { same } from "./same.js";

const Room = defineActor({
  state: (input: { title: string }) => ({ title: input.title }),
  version: 2,
  migrate: (old: { name: string }) => ({ title: old.name }),
  asks: { key: (c) => c.flush().then(() => c.key) },
});

class Plain extends Actor {
  static version = 2;
  static migrate = (old: { n: number }) => ({ count: old.n });
  override init() {
    this.durable.schedule.after(1, "anything");
  }
}

const actors = { basket: Basket, room: Room, plain: Plain };
for (
  const host of [
    durableActors({ actors, store: memoryStore() }),
    shareAcrossTabs({ name: "app", actors }),
  ]
) {
  const basket = host.ref("basket", ["acme", "u1"]);
  same<ActorResult<number>>()(await basket.ask("add", { price: 1 }));
  same<ActorResult<void>>()(await basket.send("add", { price: 1 }));
  same<ActorResult<FailedMessage[]>>()(await basket.failedMessages());
  same<number | undefined>()(basket.peek("total"));
  const anyRef: IActorRef = basket;
  host.ref("room", "r", { input: { title: "Lobby" } });
  host.ref("plain", "p").ask("anything", anyRef);
  // @ts-expect-error: wrong type
  host.ref("baskt", "u1");
  // @ts-expect-error: wrong key
  host.ref("basket", 1);
  // @ts-expect-error: wrong input
  host.ref("room", "r", { input: { name: "Lobby" } });
  // @ts-expect-error: wrong payload
  basket.send("add", 1);
}
// @ts-expect-error: not an actor class
durableActors({ actors: { date: Date }, store: memoryStore() });
