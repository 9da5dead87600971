// Who is connected to the actor, and what it is asked.
import type { Fault, RecentAsk } from "../../../core/inspection/shapes.ts";
import type { Json } from "../../../core/values/json.ts";
import { duration, timeOfDay } from "../../panel/format.ts";
import { chip, section } from "../../panel/parts.ts";
import { type ComponentChildren, h, useState } from "../../panel/preact.ts";
import { call, part } from "./api.ts";
import { button, caller, fault, note, row, sizedTree, table, tree, typed } from "./pieces.ts";
import { type Subject, useSlice } from "./subject.ts";

export function ConnectionsView(subject: Subject): ComponentChildren {
  const [items = [], footer] = useSlice(subject, "connections", subject.view.connections);
  const rows = items.map(({ id, caller: who, state }) => {
    const close = () =>
      subject.act({
        question: {
          title: `Close the connection of ${who.id}?`,
          text:
            "Its subscriptions to this actor end with DISCONNECTED. The caller may subscribe again, if the rules allow it.",
          verb: "Close it",
        },
        run: () => call(`${subject.path}/connections/${part(id)}`, "DELETE"),
        done: () => "The connection is closed.",
      });
    const cells = [
      h("b", null, who.id),
      who.type,
      id,
      state && sizedTree(state),
      button("Close…", close),
    ];
    return row(id, cells, ["snug", "snug", "snug mono dim", "value", "actions"]);
  });
  return section(
    "Connections",
    rows.length ? table(["Caller", "Type", "Id", "State", ""], rows) : note("Nobody subscribes."),
    footer,
  );
}

function AskForm({ path, type, view, reload }: Subject): ComponentChildren {
  const [outcome, setOutcome] = useState<
    { busy?: true; data?: Json | undefined; error?: Fault | undefined }
  >({});
  async function onSubmit(event: Event) {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    const { json: payload, error } = typed(`${fields.get("payload")}`, "The payload");
    if (error) return setOutcome({ error });
    const id = fields.get("caller");
    setOutcome({ busy: true });
    const body = { payload, caller: id ? { id, type: "client" } : undefined };
    setOutcome(await call<Json>(`${path}/ask/${part(`${fields.get("ask")}`)}`, "POST", body));
    reload();
  }
  const input = (name: string, label: string, placeholder: string, more?: object) =>
    h("input", { name, autocomplete: "off", placeholder, "aria-label": label, ...more });
  const { busy, data, error } = outcome;
  return section(
    "Send an ask",
    h(
      "form",
      { onSubmit },
      input("ask", "Ask", "Ask", { list: "asks", required: true }),
      h("datalist", { id: "asks" }, type?.asks.map((value) => h("option", { value }))),
      input("payload", "Payload", "Payload as JSON"),
      input("caller", "Caller's id", "As a caller (optional)"),
      h("button", { class: "primary", disabled: busy }, view.exists ? "Send" : "Create and send"),
    ),
    h(
      "div",
      { role: "status", class: "code" },
      busy
        ? note("Waiting…")
        : error
        ? fault(error)
        : data !== undefined && tree(data, "result", true),
    ),
  );
}

function outcomeOf({ ms, error, result }: RecentAsk): ComponentChildren {
  if (ms === undefined) return chip("running", "info");
  if (!error) {
    return [chip("ok", "good"), " ", h("span", { class: "mono dim", title: result }, result)];
  }
  const isDenied = error.errcode === "FORBIDDEN";
  return [
    chip(isDenied ? "denied" : error.errcode, isDenied ? "warning" : "bad"),
    " ",
    h("span", { title: error.errmsg }, error.errmsg),
  ];
}

export function AsksView(subject: Subject): ComponentChildren {
  const { asks, asksSince } = subject.view;
  const rows = asks.map((ask) =>
    row(undefined, [
      timeOfDay(ask.at),
      chip(ask.kind, ask.kind === "operator" ? "topic" : ask.kind === "ask" ? "info" : "muted"),
      h("b", null, ask.name),
      caller(ask.caller, ask.from),
      outcomeOf(ask),
      ask.ms !== undefined && duration(ask.ms),
    ], ["snug dim", "snug", "snug", "snug", "clipped", "actions dim"])
  );
  const since = timeOfDay(asksSince).slice(0, 8);
  return [
    h(AskForm, subject),
    section(
      "Recent asks",
      rows.length > 0 &&
        table(["Time", "Kind", "Name", "Caller", "Result", "Took"], rows, [
          "",
          "",
          "",
          "",
          "",
          "actions",
        ]),
      note(
        `${
          rows.length ? "Recorded" : "None"
        } since ${since}. Asks are recorded only while somebody looks at the actor.`,
      ),
    ),
  ];
}
