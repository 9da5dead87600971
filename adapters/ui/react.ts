/**
 * React 18 and 19: hooks for an actor's topics and asks.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createElement } from "react";
 * import { renderToString } from "react-dom/server";
 * import { useActorSubscribe } from "@greenroom/actors/react";
 * import { MockActorRef } from "@greenroom/actors/testing";
 *
 * const basket = new MockActorRef<unknown, { total: number }>();
 * basket.emit("total", 12, true);
 * const Total = () => createElement("b", null, useActorSubscribe(basket, "total"));
 * assert.equal(renderToString(createElement(Total)), "<b>12</b>");
 * ```
 *
 * @module
 */
"use client";

// @ts-types="@types/react"
import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useEffect,
  useLayoutEffect,
  useMemo,
  useSyncExternalStore,
} from "react";
import {
  askHook,
  durableActorsHook,
  errorHook,
  eventHook,
  type Hooks,
  type Provided,
  providerFor,
  queryHook,
  refHook,
  type Runtime,
  selectorHook,
  subscribeHook,
  systemHook,
} from "./hooks.ts";
import { isServer } from "./hydration.ts";

type Api = Hooks<ReactNode, ReactElement>;

const Context = createContext<Provided>([]);

const runtime: Runtime = {
  useMemo,
  useEffect,
  useSyncExternalStore,
  useProvided: () => useContext(Context),
  withProvided: (value, children) =>
    createElement(Context.Provider, { value }, children as ReactNode),
};

/** React 18 warns of a layout effect on a server. */
function useEarlyEffect(effect: () => void) {
  (isServer() ? useEffect : useLayoutEffect)(effect);
}

/** Gives the components inside a system, which it hydrates from `snapshot`, durable actors, or both. */
export const ActorProvider: Api["ActorProvider"] = /* @__PURE__ */ providerFor(runtime);
/** The nearest provider's system. */
export const useActorSystem: Api["useActorSystem"] = /* @__PURE__ */ systemHook(runtime);
/** A stable ref from the nearest provider's system. */
export const useActorRef: Api["useActorRef"] = /* @__PURE__ */ refHook(runtime);
/** The provided durable actors. Their refs are stable, and are closed on unmount. */
export const useDurableActors: Api["useDurableActors"] = /* @__PURE__ */ durableActorsHook(runtime);
/** The topic's value, from the first render on, or `undefined` if it has none. */
export const useActorSubscribe: Api["useActorSubscribe"] = /* @__PURE__ */ subscribeHook(runtime);
/** Part of a topic's value. Renders only when that changes. */
export const useActorSelector: Api["useActorSelector"] = /* @__PURE__ */ selectorHook(runtime);
/** Why the topic cannot be had, or `null`. */
export const useActorError: Api["useActorError"] = /* @__PURE__ */ errorHook(runtime);
/** Calls the latest `callback` with each event, for as long as the component is mounted. */
export const useActorEvent: Api["useActorEvent"] = /* @__PURE__ */ eventHook(
  runtime,
  useEarlyEffect,
  useEffect,
);
/** A function that makes the ask, and where its last call stands. */
export const useActorAsk: Api["useActorAsk"] = /* @__PURE__ */ askHook(runtime);
/** The latest result of a live ask. Payloads are compared by content. */
export const useActorQuery: Api["useActorQuery"] = /* @__PURE__ */ queryHook(runtime);
