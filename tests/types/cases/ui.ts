import type { Signal } from "@angular/core";
import { h } from "preact";
import { createElement } from "react";
import type { Readable } from "svelte/store";
import {
  type ActorAskMap,
  type ActorError,
  type ActorResult,
  ActorSystem,
  type IActorRef,
} from "@greenroom/actors";
import * as angular from "@greenroom/actors/angular";
import * as preact from "@greenroom/actors/preact";
import * as react from "@greenroom/actors/react";
import * as svelte from "@greenroom/actors/svelte";
import { MockActorRef } from "@greenroom/actors/testing";
import * as vue from "@greenroom/actors/vue";
import { basket, type Item } from "./define_actor.js";
import { bus } from "./events.js";
import { same } from "./same.js";

type LoginAsks = ActorAskMap & {
  signin: { payload: { email: string }; result: { token: string } };
  logout: { payload: never; result: boolean };
};
declare const untyped: IActorRef;
declare const login: IActorRef<LoginAsks>;
const system = new ActorSystem();

export async function inReact({ useActorAsk, useActorSelector, useActorSubscribe } = react) {
  same<number | undefined>()(useActorSubscribe(basket, "total"));
  same<number | undefined>()(useActorSubscribe(bus, "count"));
  same<Item | undefined>()(useActorSubscribe<Item>(untyped, "anything"));
  same<Item | undefined>()(useActorSubscribe<Item>(login, "anything"));
  same<unknown>()(useActorSubscribe(new MockActorRef(), "anything"));
  // @ts-expect-error: wrong topic
  useActorSubscribe(basket, "totl");
  // @ts-expect-error: wrong topic, even where the result's type is declared
  const total: number | undefined = useActorSubscribe(basket, "totl");
  same<number>()(useActorSelector(basket, "items", (items) => items?.length ?? total ?? 0));

  const add = useActorAsk(basket, "add");
  same<ActorResult<number>>()(await add.call({ price: 1 }, { timeoutMs: 1 }));
  same<number | null>()(add.data);
  same<ActorError | null>()(add.error);
  // @ts-expect-error: wrong payload
  add.call(1);
  // @ts-expect-error: wrong name
  useActorAsk(basket, "ad");
  same<ActorResult<boolean>>()(await useActorAsk(login, "logout").call());
  same<{ token: string } | null>()(useActorAsk<LoginAsks, "signin">(login, "signin").data);
  same<{ token: string } | null>()(useActorAsk<LoginAsks, "signin">(untyped, "signin").data);
  same<ActorResult>()(await useActorAsk(untyped, "anything").call(1));
  // @ts-expect-error: a bus cannot be asked
  useActorAsk(bus, "count");
}
createElement(react.ActorProvider, { system, snapshot: system.snapshot() }, "text");
h(preact.ActorProvider, { system }, "text");
same<number | undefined>()(preact.useActorSubscribe(basket, "total"));

same<Readable<number | undefined>>()(svelte.actorSubscribe(basket, "total"));
same<Readable<Item | undefined>>()(svelte.actorSubscribe<Item>(untyped, "anything"));
same<Readable<number | null>>()(svelte.actorAsk(basket, "add").data);
// @ts-expect-error: wrong topic
svelte.actorSubscribe(basket, "totl");

same<number | undefined>()(vue.useActorSubscribe(() => basket, "total").value);
same<Item | undefined>()(vue.useActorSubscribe<Item>(untyped, () => "anything").value);
same<number | null>()(vue.useActorAsk(basket, "add").data.value);
// @ts-expect-error: wrong topic
vue.useActorSubscribe(basket, "totl");

same<Signal<number | undefined>>()(angular.actorSignal(() => basket, "total"));
same<Signal<Item | undefined>>()(angular.actorSignal<Item>(untyped, "anything"));
same<number | null>()(angular.injectActorAsk(basket, "add").data());
// @ts-expect-error: wrong name
angular.injectActorAsk(basket, "ad");
