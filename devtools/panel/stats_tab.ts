import type { AskStatsRow } from "../types.ts";
import { count, duration } from "./format.ts";
import { empty } from "./parts.ts";
import { type ComponentChildren, h, useState } from "./preact.ts";
import { MAX_ROWS, overflowNote, type TabProps } from "./tab.ts";

const COLUMNS: [key: keyof AskStatsRow, title: string][] = [
  ["actorid", "Actor"],
  ["asktype", "Ask"],
  ["calls", "Calls"],
  ["errors", "Errors"],
  ["successRate", "Success"],
  ["avgMs", "Average"],
  ["p95Ms", "p95"],
  ["maxMs", "Max"],
];

function cells(
  { actorid, asktype, calls, errors, successRate, avgMs, p95Ms, maxMs }: AskStatsRow,
  slowMs: number,
): ComponentChildren {
  // Rounded down, so that 100% means no error at all.
  const percent = `${Math.floor(successRate * 1_000 + 1e-6) / 10}%`;
  return [
    h("td", null, actorid),
    h("td", null, h("b", null, asktype)),
    h("td", null, count(calls)),
    h("td", { class: errors ? "bad" : "dim" }, count(errors)),
    h("td", null, percent, h("span", { class: "meter" }, h("span", { style: { width: percent } }))),
    [avgMs, p95Ms, maxMs].map((ms) =>
      h("td", { class: ms >= slowMs ? "warning" : "" }, duration(ms))
    ),
  ];
}

export function StatsTab({ devtools }: TabProps): ComponentChildren {
  const [[key, direction], sortBy] = useState<[keyof AskStatsRow, number]>(["calls", -1]);
  const rows = devtools.getStats().sort((a, b) =>
    a[key] === b[key] ? 0 : a[key] > b[key] ? direction : -direction
  );
  if (!rows.length) return empty("No ask has been answered yet.");
  const headings = COLUMNS.map(([column, title], index) =>
    h(
      "th",
      { "aria-sort": column === key ? direction > 0 ? "ascending" : "descending" : "none" },
      h("button", {
        onClick: () => sortBy([column, column === key ? -direction : index < 2 ? 1 : -1]),
      }, title),
    )
  );
  return h(
    "div",
    { class: "scroll" },
    h(
      "table",
      null,
      h("thead", null, h("tr", null, headings)),
      h(
        "tbody",
        null,
        rows.slice(0, MAX_ROWS).map((row) =>
          h("tr", null, cells(row, devtools.slowAskThresholdMs))
        ),
      ),
    ),
    overflowNote(rows.length, "rows"),
  );
}
