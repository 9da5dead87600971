import {
  Actor,
  type ActorRef,
  type ActorResult,
  ActorSystem,
  type AsksOf,
  type IActorRef,
  type TopicsOf,
} from "@greenroom/actors";
import { injectActorRef } from "@greenroom/actors/angular";
import type { ActorBridgeClient } from "@greenroom/actors/bridge";
import * as preact from "@greenroom/actors/preact";
import { useActorRef } from "@greenroom/actors/react";
import * as vue from "@greenroom/actors/vue";
import type { Basket } from "./define_actor.js";
import { same } from "./same.js";

declare const client: ActorBridgeClient;
for (
  const basket of [
    useActorRef<typeof Basket>("shop", "basket"),
    preact.useActorRef<typeof Basket>("shop", "basket"),
    vue.useActorRef<typeof Basket>("shop", "basket"),
    injectActorRef<typeof Basket>("shop", "basket"),
    new ActorSystem().actorOfChild<typeof Basket>("shop", "basket"),
    client.remoteRef<typeof Basket>("shop/basket"),
  ]
) {
  same<ActorResult<number>>()(await basket.ask("add", { price: 1 }));
  same<number | undefined>()(basket.peek("total"));
  // @ts-expect-error: no such ask
  basket.ask("prototype");
}

type Asks = { signin: { payload: string; result: boolean } };
class Login extends Actor<Asks, { user: string }> {}
same<string | undefined>()(useActorRef<Login>("app", "login").peek("user"));
same<string | undefined>()(useActorRef<typeof Login>("app", "login").peek("user"));

// Maps, and no types at all, mean what they did.
same<ActorRef<Asks>>()(useActorRef<Asks>("app", "login"));
const untyped = useActorRef("app", "login");
same<ActorRef>()(untyped);
export const fromContext: ActorRef<Asks> = useActorRef("app", "login");
export function useRefTo<Map>(address: string): ActorRef<Map> {
  return useActorRef<Map>("app", address);
}

// As the CLI writes it: the types come from what the function returns.
type Actors = { login: Login; basket: InstanceType<typeof Basket> };
type RefAt<Address extends keyof Actors> = IActorRef<
  AsksOf<Actors[Address]>,
  TopicsOf<Actors[Address]>
>;
export function refsAt<Address extends keyof Actors>(address: Address): RefAt<Address>[] {
  return [
    useActorRef("app", address),
    vue.useActorRef("app", address),
    injectActorRef("app", address),
    new ActorSystem().actorOfChild("app", address),
    client.remoteRef(address),
  ];
}
