/**
 * The DevTools panel as a React component.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createElement } from "react";
 * import { renderToString } from "react-dom/server";
 * import { ActorDevTools } from "@greenroom/actors/devtools";
 * import { ActorDevToolsPanel } from "@greenroom/actors/devtools/react";
 *
 * const panel = createElement(ActorDevToolsPanel, { devtools: new ActorDevTools() });
 * assert.equal(renderToString(panel), ""); // It appears once the page has mounted.
 * ```
 *
 * @module
 */
"use client";

// @ts-types="@types/react"
import { useEffect } from "react";
import type { ActorObserver } from "../core/system/observer.ts";

declare const process: { env: { NODE_ENV?: string } };

/** Shows the panel, except in a production build or when `devtools` is unset. */
export function ActorDevToolsPanel(
  { devtools }: { devtools?: ActorObserver | null | undefined },
): null {
  useEffect(() => {
    try {
      // Written out in full, because bundlers replace exactly this.
      if (process.env.NODE_ENV === "production") return;
    } catch {
      // No bundler and no `process`: not a production build.
    }
    if (!devtools) return;
    let wanted = true;
    let unmount: (() => void) | undefined;
    import("./panel/mod.ts").then(({ mountDevTools }) => {
      if (wanted) unmount = mountDevTools(devtools);
    });
    return () => {
      wanted = false;
      unmount?.();
    };
  }, [devtools]);
  return null;
}
