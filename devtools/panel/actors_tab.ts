import { Ask } from "../../core/actor/ask.ts";
import { decode } from "../../core/values/decode.ts";
import { messageOf } from "../../core/base/result.ts";
import type { ActorView } from "../actors.ts";
import { Previewer } from "../preview.ts";
import type { ActorDevTools } from "../recorder.ts";
import { plural } from "./format.ts";
import { chip, diffList, empty, HEALTH, HealthBadge, searchBox, section, Tree } from "./parts.ts";
import { type ComponentChildren, h, useState } from "./preact.ts";
import { actorsOf, MAX_ROWS, overflowNote, type TabProps } from "./tab.ts";

const LIFE_TONES: Record<string, string> = {
  running: "good",
  connected: "good",
  connecting: "warning",
  starting: "info",
  restarting: "warning",
  failed: "bad",
};

function marks({ kind, life }: ActorView): ComponentChildren {
  return [
    kind !== "local" && chip(kind, "topic"),
    chip(life, LIFE_TONES[life]),
  ];
}

function AskForm(
  { actor, devtools }: { actor: ActorView; devtools: ActorDevTools },
): ComponentChildren {
  const [outcome, setOutcome] = useState<ComponentChildren>(null);
  async function onSubmit(event: Event) {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    const [asktype, text] = [`${fields.get("ask")}`, `${fields.get("payload")}`.trim()];
    let payload: unknown;
    try {
      payload = text ? decode(JSON.parse(text)) : undefined;
    } catch (error) {
      return setOutcome(
        h(
          "p",
          { class: "bad" },
          `The payload must be JSON, with text in double quotes. ${messageOf(error)}`,
        ),
      );
    }
    setOutcome(h("p", { class: "dim" }, "Waiting…"));
    const [data, error] = await actor.source.ask(new Ask(actor.id, asktype, payload));
    const value = new Previewer().preview(data, asktype, devtools.redact);
    setOutcome(
      error
        ? h("p", { class: "bad" }, `${error.errcode}: ${error.errmsg}`)
        : h(Tree, { name: "result", value, open: true }),
    );
  }
  const known = devtools.getStats().filter((row) => row.actorid === actor.name);
  return section(
    "Send an ask",
    h(
      "form",
      { onSubmit },
      h("input", {
        name: "ask",
        list: "asks",
        required: true,
        autocomplete: "off",
        placeholder: "Ask",
        "aria-label": "Ask",
      }),
      h(
        "datalist",
        { id: "asks" },
        known.slice(0, MAX_ROWS).map(({ asktype }) => h("option", { value: asktype })),
      ),
      h("input", {
        name: "payload",
        autocomplete: "off",
        placeholder: "Payload as JSON",
        "aria-label": "Payload",
      }),
      h("button", { class: "primary" }, "Send"),
    ),
    h("div", { role: "status", class: "code" }, outcome),
  );
}

function details(actor: ActorView, devtools: ActorDevTools): ComponentChildren {
  const facts = [
    `${HEALTH[actor.health].word}, ${Math.round(actor.errorRate * 100)}% recent errors`,
    plural(actor.restarts, "restart"),
    `${plural(actor.waiting, "ask")} waiting`,
  ];
  const valuesOf = (live: boolean) =>
    [...actor.topics].filter(([, view]) => view.live === live).map(([topic, { value, diff }]) =>
      h(
        "div",
        { key: topic, class: "topic-value" },
        h(Tree, { name: topic, value, open: live }),
        !!diff?.length && diffList(diff),
      )
    );
  const [topics, results] = [valuesOf(false), valuesOf(true)];
  return h(
    "div",
    { class: "details", key: actor.name },
    h("h3", null, actor.name, marks(actor)),
    h("p", { class: "dim" }, facts.join(" · ")),
    h(AskForm, { actor, devtools }),
    section(
      "Retained values",
      topics.length
        ? h("div", { class: "code" }, topics)
        : h("p", { class: "dim" }, "None seen yet."),
    ),
    results.length > 0 && section("Live asks", h("div", { class: "code" }, results)),
  );
}

export function ActorsTab({ devtools }: TabProps): ComponentChildren {
  const [chosen, choose] = useState("");
  const [search, setSearch] = useState("");
  const all = actorsOf(devtools);
  const shown = all.filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()));
  const selected = all.find(({ name }) => name === chosen) ?? shown[0];
  if (!all.length) return empty("No actors yet. Assign this recorder to system.devtools.");
  const rows = shown.slice(0, MAX_ROWS).map((actor) =>
    h(
      "button",
      {
        key: actor.name,
        class: "actor",
        "aria-current": actor === selected,
        onClick: () => choose(actor.name),
      },
      h(HealthBadge, { health: actor.health }),
      h("span", { class: "name", title: actor.name }, actor.name),
      actor.waiting > 0 && chip(`${actor.waiting} waiting`, "info"),
      actor.restarts > 0 && chip(`↻ ${actor.restarts}`, "warning"),
      marks(actor),
    )
  );
  return h(
    "div",
    { class: "split" },
    h(
      "div",
      { class: "column" },
      h("div", { class: "toolbar" }, searchBox("Filter actors", search, setSearch)),
      h("div", { class: "scroll" }, rows, overflowNote(shown.length, "actors")),
    ),
    h("div", { class: "scroll" }, selected && details(selected, devtools)),
  );
}
