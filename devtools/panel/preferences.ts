import { useEffect, useState } from "./preact.ts";

const KEY = "greenroom:devtools";
const FORMAT = 1;

export interface Preferences {
  open: boolean;
  tab: string;
  width: number;
  height: number;
  /** `light`, `dark`, or empty to follow the system. */
  theme: string;
}

const DEFAULTS: Preferences = { open: false, tab: "Actors", width: 880, height: 480, theme: "" };

function load(): Preferences {
  try {
    const stored = JSON.parse(localStorage.getItem(KEY) ?? "{}");
    const usable = Object.entries(DEFAULTS).filter(([name, value]) =>
      typeof stored[name] === typeof value
    );
    return { ...DEFAULTS, ...Object.fromEntries(usable.map(([name]) => [name, stored[name]])) };
  } catch {
    return DEFAULTS;
  }
}

export function usePreferences(): [Preferences, (change: Partial<Preferences>) => void] {
  const [preferences, setPreferences] = useState(load);
  return [preferences, (change) =>
    setPreferences((before) => {
      const after = { ...before, ...change };
      try {
        localStorage.setItem(KEY, JSON.stringify({ greenroom: FORMAT, ...after }));
      } catch {
        // Then they last as long as the page.
      }
      return after;
    })];
}

/** Whether the system's theme is dark, which can change while the page is open. */
export function useSystemDark(): boolean {
  const [query] = useState(() => matchMedia("(prefers-color-scheme: dark)"));
  const [dark, setDark] = useState(query.matches);
  useEffect(() => {
    const follow = () => setDark(query.matches);
    follow();
    query.addEventListener("change", follow);
    return () => query.removeEventListener("change", follow);
  }, [query]);
  return dark;
}
