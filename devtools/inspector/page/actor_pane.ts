import type { Address, LiveView, StoredView } from "../../../core/inspection/shapes.ts";
import { count, plural } from "../../panel/format.ts";
import { chip, empty, tabList } from "../../panel/parts.ts";
import { type ComponentChildren, h } from "../../panel/preact.ts";
import { useActing } from "./acting.ts";
import { call, pathOf, useLoaded, withQuery } from "./api.ts";
import { DataView } from "./data_view.ts";
import { alert, button, problemChip, problemText, toneOf, when } from "./pieces.ts";
import { go, nameOf, type Place } from "./place.ts";
import { StateView } from "./state_view.ts";
import type { ActorType, Subject } from "./subject.ts";
import { AsksView, ConnectionsView } from "./traffic_views.ts";
import { WorkView } from "./work_view.ts";
import { statusOf, TONES, WorkflowView } from "./workflow_view.ts";

const LOOK_MS = 1_000;

type View = LiveView & StoredView;

const VIEWS = {
  Workflow: WorkflowView,
  State: StateView,
  Data: DataView,
  Messages: WorkView,
  Connections: ConnectionsView,
  Asks: AsksView,
};

function countOf(view: View, name: string): number | undefined {
  const messages = view.setAside.total + view.queued.total + view.outgoing.total +
    view.schedules.total;
  return {
    Data: view.data.length,
    Messages: messages,
    Connections: view.connections.total,
    Asks: view.asks.length,
  }[name];
}

function facts({ exists, version, running, waiting, wakeAt, now, held }: View): ComponentChildren {
  const all = [
    exists ? `version ${version}` : "It has not been created, or has been erased",
    held && `held: ${held}`,
    running !== undefined && `running “${running}”`,
    waiting > 0 && `${plural(waiting, "ask")} waiting`,
    !!wakeAt && ["next work ", when(wakeAt, now)],
  ];
  return h("p", { class: "dim" }, all.filter(Boolean).map((fact, at) => [at > 0 && " · ", fact]));
}

/** The view that says most about what is wrong, if anything is. */
function firstView({ problems: [worst] }: View, isWorkflow: boolean): string {
  if (worst?.kind === "setAside" || worst?.kind === "undelivered") return "Messages";
  return isWorkflow ? "Workflow" : worst?.kind === "retrying" ? "Messages" : "State";
}

interface Props {
  readonly place: Place;
  readonly actor: Address;
  readonly type: ActorType | undefined;
  /** The lists may be out of date. */
  onChange(): void;
}

export function ActorPane({ place, actor, type, onChange }: Props): ComponentChildren {
  const path = pathOf(actor);
  const { data: view, error, reload } = useLoaded<View & { first: string }>(path, async (last) => {
    const answer = await call<View>(withQuery(path, { revision: last?.revision }));
    if (answer.error) return answer;
    const first = last?.first ?? firstView(answer.data, !!type?.workflow);
    // What is stored comes whole or not at all, and a field without a value is left out.
    const stored = answer.data.state ? {} : { ...last, running: undefined };
    return { data: { ...stored, ...answer.data, first } };
  }, { everyMs: LOOK_MS });
  const changed = () => (reload(), onChange());
  const [act, overlay] = useActing(changed);
  const title = h("span", { class: "title" }, nameOf(actor));
  if (!view) {
    return h("div", { class: "details" }, h("h3", null, title), alert(error) ?? empty("Loading…"));
  }
  const subject: Subject = { actor, type, path, view, act, reload: changed };
  const names = (Object.keys(VIEWS) as (keyof typeof VIEWS)[]).filter((name) =>
    name !== "Workflow" || type?.workflow
  );
  const current = names.find((name) => name === (place.view ?? view.first)) ?? "State";
  const erase = () =>
    act({
      question: {
        title: `Erase ${nameOf(actor)}?`,
        text: `${
          type ? "Its onErase runs, and its" : "No onErase can run. Its"
        } state, collections, SQL, schedules and queued messages are deleted. This cannot be undone.`,
        verb: "Erase",
      },
      run: () => call(path, "DELETE"),
      done: () => `${nameOf(actor)} is erased.`,
    });
  const status = type?.workflow && view.exists && statusOf(subject);
  return h(
    "div",
    { class: "column" },
    h(
      "div",
      { class: "details head" },
      h(
        "div",
        { class: "line" },
        h(
          "h3",
          null,
          title,
          view.exists
            ? chip(view.phase, { awake: "good", starting: "info", asleep: "muted" }[view.phase])
            : chip("does not exist"),
          !type && chip("type not deployed", "warning"),
          status && chip(status, TONES[status]),
        ),
        view.exists && button("Erase…", erase),
      ),
      facts(view),
      alert(error),
      view.problems.map((problem) =>
        h(
          "p",
          { class: `notice ${toneOf(problem)}` },
          problemChip(problem),
          h("span", null, problemText(problem)),
        )
      ),
    ),
    h(
      "nav",
      { class: "views", "aria-label": "Views of the actor" },
      tabList(names, current, (view) => go({ ...place, view }), (name) => {
        const number = countOf(view, name);
        return !!number && h("span", { class: "count" }, count(number));
      }),
    ),
    h(
      "div",
      { class: "scroll details", role: "tabpanel", "aria-label": current, tabIndex: 0 },
      h(VIEWS[current], subject),
    ),
    overlay,
  );
}
