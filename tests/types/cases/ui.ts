import type { Signal } from "@angular/core";
import { h } from "preact";
import { createElement } from "react";
import { type Readable, readable } from "svelte/store";
import {
  type ActorAskMap,
  type ActorError,
  type ActorResult,
  ActorSystem,
  type AsksOf,
  defineActor,
  event,
  type IActorRef,
  type TopicsOf,
} from "@greenroom/actors";
import * as angular from "@greenroom/actors/angular";
import { connect } from "@greenroom/actors/client";
import * as preact from "@greenroom/actors/preact";
import * as react from "@greenroom/actors/react";
import * as svelte from "@greenroom/actors/svelte";
import { shareAcrossTabs } from "@greenroom/actors/tabs";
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

const Room = defineActor({
  state: (input: { title: string }) => input,
  events: { said: event<string>() },
  asks: { say: (_c, text: string) => text.length },
});
const actors = { room: Room, other: defineActor({ state: () => ({ count: 0 }) }) };
type Actors = typeof actors;
const mock = new MockActorRef<AsksOf<typeof Room>, TopicsOf<typeof Room>>();

for (
  const given of [connect<Actors>("/actors"), shareAcrossTabs({ name: "app", actors }), {
    ref: () => mock,
  }]
) {
  createElement(react.ActorProvider, { actors: given });
  createElement(react.ActorProvider, { actors: given, system });
  h(preact.ActorProvider, { actors: given });
  svelte.setDurableActors(given);
  vue.provideDurableActors(given);
  angular.provideDurableActors(given);
  angular.provideDurableActors(() => given);
}
react.ActorProvider({
  actors: { ref: (type, key) => type === "room" && key.length ? mock : basket },
});
react.ActorProvider({ actors: { ref: (_type: "room", _key: string) => mock } });
// @ts-expect-error: neither a system nor actors
react.ActorProvider({});
// @ts-expect-error: the classes, not a host of them
react.ActorProvider({ actors });

for (
  const durable of [
    react.useDurableActors<Actors>(),
    preact.useDurableActors<Actors>(),
    svelte.getDurableActors<Actors>(),
    vue.useDurableActors<Actors>(),
    angular.injectDurableActors<Actors>(),
  ]
) {
  const room = durable.ref("room", ["acme", "lobby"], { input: { title: "Lobby" } });
  same<Promise<ActorResult<number>>>()(room.ask("say", "hi"));
  same<string | undefined>()(react.useActorSubscribe(room, "title"));
  // @ts-expect-error: wrong type
  durable.ref("rom", "k");
  // @ts-expect-error: wrong input
  durable.ref("room", "k", { input: 1 });
  // @ts-expect-error: wrong ask
  room.ask("sai", "hi");
  // @ts-expect-error: wrong payload
  room.send("say", 1);
}
react.useDurableActors().ref("any", "k", { input: 1 }).ask("anything", 1);

same<ActorError | null>()(react.useActorError(mock, "title"));
same<ActorError | null>()(preact.useActorError(untyped, "anything"));
same<Readable<ActorError | null>>()(svelte.actorError(mock, "said"));
same<ActorError | null>()(vue.useActorError(() => mock, "title").value);
same<Signal<ActorError | null>>()(angular.injectActorError(() => mock, "title"));
// @ts-expect-error: wrong topic
react.useActorError(mock, "titl");
// @ts-expect-error: wrong topic
svelte.actorError(mock, "titl");
// @ts-expect-error: wrong topic
vue.useActorError(mock, "titl");
// @ts-expect-error: wrong topic
angular.injectActorError(mock, "titl");
// @ts-expect-error: wrong topic
mock.mockError("titl", { errcode: "FORBIDDEN", errmsg: "", errdata: null });

react.useActorEvent(mock, "said", (text) => same<string>()(text));
preact.useActorEvent(bus, "count", (count) => same<number>()(count));
react.useActorEvent<Item>(untyped, "anything", (item) => same<Item>()(item));
svelte.onActorEvent(mock, "said", (text) => same<string>()(text));
svelte.onActorEvent(readable(mock), "said", (text) => same<string>()(text));
vue.useActorEvent(() => mock, "said", (text) => same<string>()(text));
angular.injectActorEvent(() => mock, "said", (text) => same<string>()(text));
// @ts-expect-error: wrong event
react.useActorEvent(mock, "sad", () => {});
// @ts-expect-error: wrong payload
react.useActorEvent(mock, "said", (_count: number) => {});
// @ts-expect-error: wrong event
svelte.onActorEvent(mock, "sad", () => {});
// @ts-expect-error: wrong event
vue.useActorEvent(mock, "sad", () => {});
// @ts-expect-error: wrong event
angular.injectActorEvent(mock, "sad", () => {});
