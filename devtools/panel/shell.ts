import { INTERNALS } from "../../core/base/internals.ts";
import type { ActorDevTools } from "../recorder.ts";
import { ActorsTab } from "./actors_tab.ts";
import { GraphTab } from "./graph_tab.ts";
import { LogTab } from "./log_tab.ts";
import { logo, tabList } from "./parts.ts";
import { type ComponentChildren, h, useEffect, useRef, useState } from "./preact.ts";
import { type Preferences, usePreferences, useSystemDark } from "./preferences.ts";
import { StatsTab } from "./stats_tab.ts";
import { TimelineTab } from "./timeline_tab.ts";

const TABS = {
  Actors: ActorsTab,
  Log: LogTab,
  Stats: StatsTab,
  Timeline: TimelineTab,
  Graph: GraphTab,
};
const NAMES = Object.keys(TABS) as (keyof typeof TABS)[];

/** The panel redraws at most this often, however fast events come. */
const REDRAW_MS = 200;

const MIN_WIDTH = 440;
const MIN_HEIGHT = 240;

/** Redraws after events, while `active`. Returns a function that redraws at once. */
function useRedraw(devtools: ActorDevTools, active: boolean): () => void {
  const [, setTick] = useState({});
  useEffect(() => {
    if (!active) return;
    let stale = true;
    const unsubscribe = devtools.subscribe(() => stale = true);
    const timer = setInterval(() => {
      // An ask under way grows on the timeline, and an `init()` ends, without any event.
      const moving = [...devtools[INTERNALS].all.values()].some((actor) =>
        actor.waiting || actor.life === "starting"
      );
      if (stale || moving) setTick({});
      stale = moving;
    }, REDRAW_MS);
    return () => (unsubscribe(), clearInterval(timer));
  }, [devtools, active]);
  return () => setTick({});
}

function grip(update: (change: Partial<Preferences>) => void): ComponentChildren {
  const panelOf = (event: Event) =>
    (event.currentTarget as Element).parentElement!.getBoundingClientRect();
  const resize = (width: number, height: number) =>
    update({
      width: Math.round(Math.max(width, MIN_WIDTH)),
      height: Math.round(Math.max(height, MIN_HEIGHT)),
    });
  return h("button", {
    class: "grip",
    "aria-label": "Resize",
    title: "Drag, or use the arrow keys, to resize",
    onPointerDown(down: PointerEvent) {
      const { width, height } = panelOf(down);
      const target = down.currentTarget as HTMLElement;
      target.setPointerCapture(down.pointerId);
      target.onpointermove = (move) =>
        resize(width + down.clientX - move.clientX, height + down.clientY - move.clientY);
      target.onlostpointercapture = () => target.onpointermove = null;
    },
    onKeyDown(event: KeyboardEvent) {
      const step = {
        ArrowLeft: [20, 0],
        ArrowRight: [-20, 0],
        ArrowUp: [0, 20],
        ArrowDown: [0, -20],
      }[event.key];
      if (!step) return;
      event.preventDefault();
      resize(panelOf(event).width + step[0]!, panelOf(event).height + step[1]!);
    },
  });
}

/** The toggle button, and the frame around the tabs. */
export function Shell({ devtools }: { devtools: ActorDevTools }): ComponentChildren {
  const [{ open, tab, width, height, theme }, update] = usePreferences();
  const redraw = useRedraw(devtools, open);
  const toggle = useRef<HTMLButtonElement>(null);
  const name = NAMES.find((name) => name === tab) ?? "Actors";
  const systemDark = useSystemDark();
  const dark = theme ? theme === "dark" : systemDark;
  function onKeyDown(event: KeyboardEvent) {
    // The page's own shortcuts must not fire for what is typed here.
    event.stopPropagation();
    if (event.key !== "Escape") return;
    update({ open: false });
    toggle.current?.focus();
  }
  return h(
    "div",
    { class: `root ${theme}`, dir: "ltr" },
    h("button", {
      class: "toggle",
      ref: toggle,
      "aria-label": "Greenroom DevTools",
      "aria-expanded": open,
      onClick: () => update({ open: !open }),
    }, logo()),
    open && h(
      "div",
      {
        class: "panel",
        role: "region",
        "aria-label": "DevTools panel",
        style: { width: `${width}px`, height: `${height}px` },
        onKeyDown,
      },
      grip(update),
      h(
        "header",
        null,
        h("span", { class: "brand" }, logo(), "Greenroom"),
        tabList(NAMES, name, (tab) => update({ tab })),
        h(
          "button",
          { class: "plain", onClick: () => update({ theme: dark ? "light" : "dark" }) },
          dark ? "Light theme" : "Dark theme",
        ),
      ),
      h(
        "div",
        { class: "tab", role: "tabpanel", "aria-label": name },
        h(TABS[name], { devtools, redraw }),
      ),
    ),
  );
}
