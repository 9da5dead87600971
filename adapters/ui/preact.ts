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
import type { ActorSystem } from "../../core/system/system.ts";
import { createHooks, type Hooks } from "./hooks.ts";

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

const Context = createContext<ActorSystem | undefined>(undefined);

const hooks: Api = createHooks({
  useMemo,
  useEffect,
  useSyncExternalStore,
  useProvided: () => useContext(Context),
  provide: (value, children) =>
    createElement(Context.Provider, { value }, children as ComponentChildren),
});

/** Gives the components inside a system, and hydrates it from `snapshot`. */
export const ActorProvider: Api["ActorProvider"] = (props) => {
  const hydrating = useRef(!!props.snapshot);
  useLayoutEffect(() => void (hydrating.current = false), []);
  return createElement(
    Hydrating.Provider,
    { value: hydrating },
    hooks.ActorProvider(props),
  ) as VNode;
};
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
