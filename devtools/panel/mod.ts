/**
 * The DevTools panel, for a page with any framework or none.
 *
 * ```ts no-run
 * import { ActorSystem } from "@greenroom/actors";
 * import { ActorDevTools } from "@greenroom/actors/devtools";
 * import { mountDevTools } from "@greenroom/actors/devtools/panel";
 *
 * const system = new ActorSystem();
 * system.devtools = new ActorDevTools();
 * mountDevTools(system.devtools);
 * ```
 *
 * @module
 */
import type { ActorObserver } from "../../core/system/observer.ts";
import { expect } from "../../core/base/options.ts";
import { ActorDevTools } from "../recorder.ts";
import { h, render } from "./preact.ts";
import { Shell } from "./shell.ts";
import { STYLES } from "./styles.ts";

/** Shows the panel at the bottom right of the page, and returns a function that removes it. On a server it does nothing. */
export function mountDevTools(devtools: ActorObserver | undefined): () => void {
  expect(devtools instanceof ActorDevTools, "devtools", "an ActorDevTools", devtools);
  if (typeof document === "undefined") return () => {};
  const element = document.createElement("greenroom-devtools");
  const root = element.attachShadow({ mode: "open" });
  // Not a <style> element, which a content security policy may forbid.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLES);
  root.adoptedStyleSheets = [sheet];
  (document.body ?? document.documentElement).append(element);
  render(h(Shell, { devtools }), root);
  return () => {
    render(null, root);
    element.remove();
  };
}
