// The small pieces that several tabs use.
import type { Health } from "../actors.ts";
import { membersOf } from "../changes.ts";
import type { DiffEntry } from "../types.ts";
import { oneLine } from "./format.ts";
import { type ComponentChildren, h, useState } from "./preact.ts";
import { LEAF } from "./styles.ts";

/** Each health has a sign and a word, so that it does not rest on colour. */
export const HEALTH: Record<Health, { sign: string; word: string }> = {
  good: { sign: "✓", word: "healthy" },
  warning: { sign: "!", word: "degraded" },
  bad: { sign: "✕", word: "failing" },
};

export function HealthBadge({ health }: { health: Health }): ComponentChildren {
  const { sign, word } = HEALTH[health];
  return h(
    "span",
    { class: `health ${health}`, role: "img", "aria-label": word, title: word },
    sign,
  );
}

export function chip(text: string, tone = "muted"): ComponentChildren {
  return h("span", { class: `chip ${tone}` }, text);
}

export function empty(text: string): ComponentChildren {
  return h("p", { class: "empty" }, text);
}

export function section(title: string, ...content: ComponentChildren[]): ComponentChildren {
  return h("section", { "aria-label": title }, h("h4", null, title), content);
}

function valueOf(event: Event): string {
  return (event.currentTarget as HTMLInputElement).value;
}

export function select(
  label: string,
  value: string,
  options: [value: string, text: string][],
  onChange: (value: string) => void,
): ComponentChildren {
  return h(
    "select",
    { "aria-label": label, value, onChange: (event: Event) => onChange(valueOf(event)) },
    options.map(([value, text]) => h("option", { key: value, value }, text)),
  );
}

export function searchBox(
  label: string,
  value: string,
  onInput: (value: string) => void,
): ComponentChildren {
  return h("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    value,
    onInput: (event: Event) => onInput(valueOf(event)),
  });
}

/** A preview as a tree. A branch is rendered only while it is open. */
export function Tree(
  { name, value, open }: { name?: string; value: unknown; open?: boolean },
): ComponentChildren {
  const [isOpen, setOpen] = useState(!!open);
  const members = membersOf(value);
  const label = name !== undefined && h("span", { class: "key" }, `${name}: `);
  if (!members?.size) {
    return h("div", { class: "leaf" }, label, h("span", { class: typeof value }, oneLine(value)));
  }
  return h(
    "details",
    {
      class: "tree",
      open: isOpen,
      onToggle: (event: Event) => setOpen((event.currentTarget as HTMLDetailsElement).open),
    },
    h("summary", null, label, h("span", { class: "dim" }, oneLine(value, 60))),
    isOpen &&
      [...members].map(([step, item]) =>
        h(Tree, { key: step, name: step.replace(/^\.|^\[|\]$/g, ""), value: item })
      ),
  );
}

export function diffList(diff: DiffEntry[]): ComponentChildren {
  return h(
    "ul",
    { class: "diff", "aria-label": "Changes" },
    diff.map(({ path, kind, before, after }) => {
      const [sign, tone] =
        { added: ["+", "good"], removed: ["−", "bad"], changed: ["~", "warning"] }[kind];
      const values = [
        kind !== "added" && oneLine(before, 50),
        kind !== "removed" && oneLine(after, 50),
      ];
      return h(
        "li",
        { class: tone },
        h("b", { title: kind }, sign),
        ` ${path && `${path}: `}${values.filter(Boolean).join(" → ")}`,
      );
    }),
  );
}

export function logo(): ComponentChildren {
  return h(
    "svg",
    { viewBox: "0 0 32 32", "aria-hidden": true },
    h("path", { d: LEAF }),
  );
}

/** `after` gives what follows a tab's name. */
export function tabList(
  names: readonly string[],
  current: string,
  choose: (tab: string) => void,
  after?: (tab: string) => ComponentChildren,
): ComponentChildren {
  function onKeyDown(event: KeyboardEvent) {
    const at = names.indexOf(current);
    const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    const index = (next + names.length) % names.length;
    choose(names[index]!);
    ((event.currentTarget as Element).children[index] as HTMLElement).focus();
  }
  return h(
    "div",
    { role: "tablist", onKeyDown },
    names.map((name) =>
      h(
        "button",
        {
          role: "tab",
          "aria-selected": name === current,
          tabIndex: name === current ? 0 : -1,
          onClick: () => choose(name),
        },
        name,
        after?.(name),
      )
    ),
  );
}
