// The small pieces that several of the inspector's views use, beyond those of the panel.
import { messageOf } from "../../../core/base/result.ts";
import type { Fault, Identity, ProblemGroup, Sized } from "../../../core/inspection/shapes.ts";
import { decode } from "../../../core/values/decode.ts";
import type { Json } from "../../../core/values/json.ts";
import { count, duration, oneLine } from "../../panel/format.ts";
import { chip, Tree } from "../../panel/parts.ts";
import { type ComponentChildren, h } from "../../panel/preact.ts";

/** Longer text is folded. */
const MAX_LINE = 160;

const UNITS = [["d", 86_400_000], ["h", 3_600_000], ["min", 60_000], ["s", 1_000]] as const;

export function span(ms: number): string {
  const [unit, length] = UNITS.find(([, length]) => ms >= 2 * length) ?? [];
  return length ? `${Math.round(ms / length)} ${unit}` : duration(ms).replace(/\.0+ /, " ");
}

/** `now` is the server's. */
export function when(time: number, now: number): ComponentChildren {
  const gap = Math.abs(time - now);
  const text = gap < 2_000 ? "now" : time > now ? `in ${span(gap)}` : `${span(gap)} ago`;
  return h("time", { title: new Date(time).toLocaleString() }, text);
}

export function button(label: string, onClick: () => unknown, more?: object): ComponentChildren {
  return h("button", { type: "button", class: "small", onClick, ...more }, label);
}

export function fault({ errcode, errmsg }: Fault): ComponentChildren {
  return h("span", { class: "fault" }, h("b", { class: "bad" }, errcode), " ", errmsg);
}

export function alert(error: Fault | undefined): ComponentChildren {
  return error && h("p", { class: "notice bad", role: "alert" }, fault(error));
}

export function note(...text: ComponentChildren[]): ComponentChildren {
  return h("p", { class: "dim" }, text);
}

export function caller(who: Identity | undefined, otherwise = "the host"): ComponentChildren {
  return who ? h("span", { title: who.type }, who.id) : h("span", { class: "dim" }, otherwise);
}

/** JSON that this release cannot decode is shown as it is. */
export function valueOf(json: Json): unknown {
  try {
    return decode(json);
  } catch {
    return json;
  }
}

export function tree(json: Json, name?: string, open = false): ComponentChildren {
  const value = valueOf(json);
  if (typeof value !== "string" || value.length <= MAX_LINE) {
    return h(Tree, { value, open, ...name !== undefined && { name } });
  }
  const label = name !== undefined && h("span", { class: "key" }, `${name}: `);
  const start = h("span", { class: "string" }, oneLine(`${value.slice(0, MAX_LINE)}…`));
  return h(
    "details",
    { class: "tree" },
    h("summary", null, label, start),
    h("div", { class: "string" }, value),
  );
}

export function sizedTree(
  { value, characters }: Sized,
  name?: string,
  open?: boolean,
): ComponentChildren {
  if (value !== undefined) return tree(value, name, open);
  const label = name !== undefined && h("span", { class: "key" }, `${name}: `);
  return h(
    "div",
    { class: "leaf" },
    label,
    h("span", { class: "dim" }, `${count(characters)} characters of JSON`),
  );
}

/** What an operator has typed as JSON, or why it is not that. */
export function typed(text: string, what: string): { json?: Json; error?: Fault } {
  try {
    return text.trim() ? { json: JSON.parse(text) } : {};
  } catch (error) {
    const errmsg = `${what} must be JSON, with text in double quotes. ${messageOf(error)}`;
    return { error: { errcode: "BAD_REQUEST", errmsg } };
  }
}

export function table(
  columns: readonly string[],
  rows: ComponentChildren,
  classes: readonly string[] = [],
): ComponentChildren {
  const headings = columns.map((name, at) => h("th", { scope: "col", class: classes[at] }, name));
  return h(
    "div",
    { class: "sheet" },
    h("table", null, h("thead", null, h("tr", null, headings)), h("tbody", null, rows)),
  );
}

export function row(
  key: unknown,
  cells: ComponentChildren[],
  classes: readonly string[] = [],
): ComponentChildren {
  return h("tr", { key }, cells.map((cell, at) => h("td", { class: classes[at] }, cell)));
}

const PROBLEMS: Record<string, [word: string, tone: "bad" | "warning"]> = {
  cannotStart: ["cannot start", "bad"],
  stuck: ["stuck", "bad"],
  setAside: ["set aside", "bad"],
  undelivered: ["undelivered", "warning"],
  retrying: ["retrying", "warning"],
  workflowFailed: ["workflow failed", "bad"],
};

export function toneOf({ kind }: ProblemGroup): "bad" | "warning" {
  return PROBLEMS[kind]?.[1] ?? "warning";
}

export function problemChip(problem: ProblemGroup): ComponentChildren {
  const word = PROBLEMS[problem.kind]?.[0] ?? problem.kind;
  return chip(problem.count > 1 ? `${count(problem.count)} ${word}` : word, toneOf(problem));
}

export function problemText({ kind, name, error }: ProblemGroup): string {
  if (kind === "stuck") return `“${name}” has held the actor's turn for over 30 s.`;
  const subject = name && (kind === "undelivered" ? `To ${name}` : name);
  return [subject, error?.errmsg].filter(Boolean).join(": ");
}
