import { INTERNALS } from "../../core/base/internals.ts";
import type { ActorView } from "../actors.ts";
import type { ActorDevTools } from "../recorder.ts";
import type { DevToolsEvent } from "../types.ts";
import { type ComponentChildren, h, useState } from "./preact.ts";

/** What every tab is given. */
export interface TabProps {
  devtools: ActorDevTools;
  redraw(): void;
}

/** How many rows a tab draws at the most, so that a redraw stays short. */
export const MAX_ROWS = 200;

export function actorsOf(devtools: ActorDevTools): ActorView[] {
  return [...devtools[INTERNALS].all.values()].sort((a, b) => a.name < b.name ? -1 : 1);
}

/** The log, or the log as it was when it was paused; and the buttons that pause and clear it. */
export function usePausableLog(
  { devtools, redraw }: TabProps,
): [log: DevToolsEvent[], buttons: ComponentChildren, paused: boolean] {
  const [held, hold] = useState<DevToolsEvent[] | undefined>(undefined);
  function clear() {
    devtools.clear();
    hold(held && []);
    redraw();
  }
  return [held ?? devtools.getLog(), [
    h("button", {
      "aria-pressed": !!held,
      onClick: () => hold(held ? undefined : devtools.getLog()),
    }, held ? "Resume" : "Pause"),
    h("button", { onClick: clear }, "Clear"),
  ], !!held];
}

export function overflowNote(total: number, what: string): ComponentChildren {
  return total > MAX_ROWS && h("p", { class: "empty" }, `Showing ${MAX_ROWS} of ${total} ${what}.`);
}
