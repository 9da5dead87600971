import type { JobItem } from "../../../core/inspection/shapes.ts";
import { chip, section } from "../../panel/parts.ts";
import { type ComponentChildren, h } from "../../panel/preact.ts";
import { call, part } from "./api.ts";
import {
  button,
  caller,
  fault,
  note,
  row,
  sizedTree,
  span,
  table,
  valueOf,
  when,
} from "./pieces.ts";
import { linkTo, nameOf } from "./place.ts";
import { type Subject, useSlice } from "./subject.ts";

const CLASSES = ["snug", "value", "snug", "snug", "actions"];

interface List {
  readonly title: string;
  readonly route: string;
  readonly name: "setAside" | "queued" | "outgoing" | "schedules";
  /** The third and the fourth column. */
  readonly headings: readonly [string, string];
  cells(job: JobItem, subject: Subject): [ComponentChildren, ComponentChildren, ComponentChildren?];
}

function party({ to, caller: who }: JobItem): ComponentChildren {
  return to
    ? h("a", { href: linkTo({ tab: "Actors", actor: to }) }, `→ ${nameOf(to)}`)
    : caller(who, "–");
}

function payloadOf({ payload }: JobItem): ComponentChildren {
  const isNone = payload.value !== undefined && valueOf(payload.value) === undefined;
  return isNone ? h("span", { class: "dim" }, "–") : sizedTree(payload);
}

const nextTry = ({ due }: JobItem, { view }: Subject) => due ? when(due, view.now) : "in turn";

const LISTS: readonly List[] = [{
  title: "Set aside",
  route: "set-aside",
  name: "setAside",
  headings: ["Caller or receiver", "Tries"],
  cells(job, { path, act }) {
    const url = `${path}/set-aside/${job.id}`;
    const resend = () =>
      act({
        run: () => call(`${url}/resend`, "POST"),
        done: () => `“${job.ask}” is queued again.`,
      });
    const discard = () =>
      act({
        question: {
          title: `Discard “${job.ask}”?`,
          text: "The message is deleted, and will never run.",
          verb: "Discard",
        },
        run: () => call(url, "DELETE"),
        done: () => `“${job.ask}” is discarded.`,
      });
    return [party(job), job.attempts, [button("Resend", resend), button("Discard…", discard)]];
  },
}, {
  title: "Queued",
  route: "queued",
  name: "queued",
  headings: ["Caller", "Runs"],
  cells: (job, subject) => [party(job), nextTry(job, subject)],
}, {
  title: "Outgoing",
  route: "outgoing",
  name: "outgoing",
  headings: ["Receiver", "Leaves"],
  cells: (job, subject) => [party(job), nextTry(job, subject)],
}, {
  title: "Schedules",
  route: "schedules",
  name: "schedules",
  headings: ["Repeats", "Due"],
  cells(job, subject) {
    const cancel = () =>
      subject.act({
        question: {
          title: `Cancel the scheduled “${job.ask}”?`,
          text:
            "It will not run, unless the actor schedules it again, as its init may at each start.",
          verb: "Cancel it",
        },
        run: () => call(`${subject.path}/schedules/${part(job.id)}`, "DELETE"),
        done: () => `“${job.ask}” is cancelled.`,
      });
    const repeats = job.every ? `every ${span(job.every)}` : h("span", { class: "dim" }, "once");
    return [
      repeats,
      nextTry(job, subject),
      job.internal ? chip("internal") : button("Cancel…", cancel),
    ];
  },
}];

function Jobs({ subject, list }: { subject: Subject; list: List }): ComponentChildren {
  const first = subject.view[list.name];
  const [items = [], footer] = useSlice(subject, list.route, first);
  const rows = items.flatMap((job) => {
    const key = JSON.stringify([job.id, job.to]);
    const [third, fourth, actions] = list.cells(job, subject);
    const tries = list.name !== "setAside" && job.attempts > 0 &&
      chip(`↻ ${job.attempts}`, "warning");
    return [
      row(key, [
        [h("b", null, job.ask), " ", tries],
        payloadOf(job),
        third,
        fourth,
        actions,
      ], CLASSES),
      job.error &&
      h("tr", { key: `${key} error`, class: "cause" }, h("td", { colSpan: 5 }, fault(job.error))),
    ];
  });
  return section(
    list.title,
    items.length
      ? table(["Ask", "Payload", ...list.headings, ""], rows)
      : !first.error && note("None."),
    footer,
  );
}

export function WorkView(subject: Subject): ComponentChildren {
  return h(
    "div",
    { class: "jobs" },
    LISTS.map((list) => h(Jobs, { key: list.name, subject, list })),
  );
}
