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
  useMemo,
  useSyncExternalStore,
} from "react";
import type { ActorSystem } from "../../core/system/system.ts";
import { createHooks, type Hooks } from "./hooks.ts";

type Api = Hooks<ReactNode, ReactElement>;

const Context = createContext<ActorSystem | undefined>(undefined);

const hooks: Api = createHooks({
  useMemo,
  useEffect,
  useSyncExternalStore,
  useProvided: () => useContext(Context),
  provide: (value, children) => createElement(Context.Provider, { value }, children as ReactNode),
});

/** Gives the components inside a system, and hydrates it from `snapshot`. */
export const ActorProvider: Api["ActorProvider"] = hooks.ActorProvider;
/** The nearest provider's system. */
export const useActorSystem: Api["useActorSystem"] = hooks.useActorSystem;
/** A stable ref from the nearest provider's system. */
export const useActorRef: Api["useActorRef"] = hooks.useActorRef;
/** The topic's value, from the first render on, or `undefined` if it has none. */
export const useActorSubscribe: Api["useActorSubscribe"] = hooks.useActorSubscribe;
/** Part of a topic's value. Renders only when that changes. */
export const useActorSelector: Api["useActorSelector"] = hooks.useActorSelector;
/** A function that makes the ask, and where its last call stands. */
export const useActorAsk: Api["useActorAsk"] = hooks.useActorAsk;
