import { encode } from "../../core/values/encode.ts";
import type { DevToolsEvent } from "../types.ts";
import { duration, subjectOf, summaryOf, timeOfDay, toneOf } from "./format.ts";
import { chip, diffList, empty, searchBox, section, select, Tree } from "./parts.ts";
import { type ComponentChildren, h, useState } from "./preact.ts";
import { actorsOf, MAX_ROWS, overflowNote, type TabProps, usePausableLog } from "./tab.ts";

const TYPES = ["ask", "askreply", "publish", "register", "unregister", "crash", "restart"];

/** Events never change, and a search would otherwise spell them all out at every redraw. */
const texts = /* @__PURE__ */ new WeakMap<DevToolsEvent, string>();

function textOf(event: DevToolsEvent): string {
  const id = event.askId ? `#${event.askId} ` : "";
  if (!texts.has(event)) {
    texts.set(
      event,
      `${id}${event.actorid} ${subjectOf(event)} ${summaryOf(event, 5_000)}`.toLowerCase(),
    );
  }
  return texts.get(event)!;
}

function download(events: DevToolsEvent[]): void {
  const known = events.map((event) =>
    Object.fromEntries(Object.entries(event).filter(([, value]) => value !== undefined))
  );
  const href = URL.createObjectURL(
    new Blob([JSON.stringify(encode(known, "log"), null, 2)], { type: "application/json" }),
  );
  Object.assign(document.createElement("a"), { href, download: "greenroom-log.json" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** An ask's row shows all that its reply knows, once there is one. */
function expansion(
  { type, payload, result, error, diff, callSite, from }: DevToolsEvent,
): ComponentChildren {
  const tree = (title: string, value: unknown) =>
    section(title, h("div", { class: "code" }, h(Tree, { value, open: true })));
  return h(
    "div",
    { class: "expansion" },
    tree(type === "crash" ? "Reason" : type === "publish" ? "Value" : "Payload", payload),
    type === "askreply" && tree(error ? "Error" : "Result", error ?? result),
    !!diff?.length && section("Changes", h("div", { class: "code" }, diffList(diff))),
    from && section("Asked by", h("div", { class: "code" }, from)),
    callSite && section("Call site", h("pre", { class: "code" }, callSite)),
  );
}

export function LogTab(props: TabProps): ComponentChildren {
  const [log, buttons] = usePausableLog(props);
  const [search, setSearch] = useState("");
  const [actor, setActor] = useState("");
  const [type, setType] = useState("");
  const [opened, open] = useState<DevToolsEvent | undefined>(undefined);
  const replies = new Map(
    log.filter((event) => event.type === "askreply").map((event) => [event.askId, event]),
  );
  const shown = log.filter((event) =>
    (!actor || event.actorid === actor) && (!type || event.type === type) &&
    (!search || textOf(event).includes(search.toLowerCase()))
  );

  function row(event: DevToolsEvent) {
    const outcome = replies.get(event.askId) ?? event;
    const linked = event.askId && event.askId === opened?.askId;
    return h(
      "li",
      {
        key: event.id,
        class: `${outcome.slow ? "slow" : ""} ${linked || event === opened ? "linked" : ""}`,
      },
      h(
        "button",
        {
          class: "event",
          "aria-expanded": event === opened,
          onClick: () => open(event === opened ? undefined : event),
        },
        h("time", { class: "dim" }, timeOfDay(event.timestamp)),
        chip(event.type, toneOf(event)),
        h("span", { class: "dim" }, event.askId && `#${event.askId}`),
        h("span", { title: event.actorid }, event.actorid),
        h("b", null, subjectOf(event)),
        h("span", { class: event.error ? toneOf(event) : "dim" }, summaryOf(event)),
        h(
          "span",
          { class: "took" },
          event.slow && chip("slow", "warning"),
          event.durationMs !== undefined && duration(event.durationMs),
        ),
      ),
      event === opened && expansion(outcome),
    );
  }

  const pairs = (names: string[]) => names.map((name): [string, string] => [name, name]);
  return h(
    "div",
    { class: "column" },
    h(
      "div",
      { class: "toolbar" },
      searchBox("Search", search, setSearch),
      select("Actor", actor, [
        ["", "All actors"],
        ...pairs(actorsOf(props.devtools).slice(0, MAX_ROWS).map(({ name }) => name)),
      ], setActor),
      select("Event type", type, [["", "All events"], ...pairs(TYPES)], setType),
      buttons,
      h("button", { onClick: () => download(shown) }, "Export"),
    ),
    h(
      "div",
      { class: "scroll" },
      shown.length
        ? h("ul", { class: "log" }, shown.slice(-MAX_ROWS).reverse().map(row))
        : empty(log.length ? "No event matches." : "No events yet."),
      overflowNote(shown.length, "events"),
    ),
  );
}
