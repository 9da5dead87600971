/**
 * Preact 10 and 11: the same hooks as for React, with no need for `preact/compat`.
 *
 * ```ts
 * import { h } from "preact";
 * import type { IActorRef } from "@greenroom/actors";
 * import { useActorSubscribe } from "@greenroom/actors/preact";
 *
 * export function Total({ basket }: { basket: IActorRef }) {
 *   return h("b", null, useActorSubscribe<number>(basket, "total"));
 * }
 * ```
 *
 * @module
 */
import { type ComponentChildren, createContext, createElement, type VNode } from "preact";
import { useContext, useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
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

type Api = Hooks<ComponentChildren, VNode>;

/**
 * Whether a provider with a snapshot is in its first render. Preact does not tell when it hydrates,
 * and would leave the server's attributes in place if that render had other values.
 */
const Hydrating = createContext({ current: false });

/** Preact has this hook only in `preact/compat`, and importing that changes how Preact behaves. */
function useSyncExternalStore<T>(
  subscribe: (onChange: () => void) => () => void,
  get: () => T,
  getOnServer: () => T,
): T {
  const [, rerender] = useState({});
  const value = useContext(Hydrating).current ? getOnServer() : get();
  const shown = useRef({ value, get });
  shown.current = { value, get };
  useLayoutEffect(() => {
    function check() {
      try {
        if (shown.current.get() === shown.current.value) return;
      } catch {
        // A selector that throws will do so again in the render, where a boundary can catch it.
      }
      rerender({});
    }
    const stop = subscribe(check);
    check();
    return stop;
  }, [subscribe]);
  return value;
}

const Context = createContext<Provided>([]);

const runtime: Runtime = {
  useMemo,
  useEffect,
  useSyncExternalStore,
  useProvided: () => useContext(Context),
  withProvided: (value, children) =>
    createElement(Context.Provider, { value }, children as ComponentChildren),
};

const useProvider = /* @__PURE__ */ providerFor<ComponentChildren, VNode>(runtime);

/** Gives the components inside a system, which it hydrates from `snapshot`, durable actors, or both. */
export const ActorProvider: Api["ActorProvider"] = (props) => {
  // Durable actors carry their own snapshot, if they have one.
  const hydrating = useRef(!!(props.snapshot ?? props.actors));
  useLayoutEffect(() => void (hydrating.current = false), []);
  return createElement(Hydrating.Provider, { value: hydrating }, useProvider(props)) as VNode;
};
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
  useLayoutEffect,
  useLayoutEffect,
);
/** A function that makes the ask, and where its last call stands. */
export const useActorAsk: Api["useActorAsk"] = /* @__PURE__ */ askHook(runtime);
/** The latest result of a live ask. Payloads are compared by content. */
export const useActorQuery: Api["useActorQuery"] = /* @__PURE__ */ queryHook(runtime);
