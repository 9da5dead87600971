import type { StepItem } from "../../../core/inspection/shapes.ts";
import { chip, section } from "../../panel/parts.ts";
import { type ComponentChildren, h, useState } from "../../panel/preact.ts";
import { call } from "./api.ts";
import { button, fault, note, sizedTree, span, when } from "./pieces.ts";
import { nameOf } from "./place.ts";
import { type Subject, useSlice } from "./subject.ts";

const PAGE_STEPS = 200;

export const TONES: Record<string, string> = {
  done: "good",
  failed: "bad",
  running: "info",
  waiting: "topic",
};

export function statusOf({ view }: Pick<Subject, "view">): string {
  const { value = "new" } = view.state.items.find(({ name }) => name === "status") ?? {};
  return `${value}`;
}

/**
 * Where each moment lies, from 0 to 100. Gaps are drawn by their logarithm, since a run has steps of
 * milliseconds and waits of days.
 */
function scaleOf(moments: number[]): (time: number) => number {
  const sorted = [...new Set(moments)].sort((one, other) => one - other);
  let length = 0;
  const places = new Map(
    sorted.map((time, at) => [time, length += at && Math.log2(1 + time - sorted[at - 1]!)]),
  );
  return (time) => places.get(time)! / (length || 1) * 100;
}

function details(
  { since, endedAt, due, signal, result, error, failures }: StepItem,
  now: number,
): ComponentChildren {
  return h(
    "div",
    { class: "step-details" },
    note(
      "Began ",
      when(since, now),
      endedAt !== undefined && [" · ended ", when(endedAt, now)],
      endedAt === undefined && due !== undefined && [" · due ", when(due, now)],
      signal && ` · signal “${signal}”`,
    ),
    failures.map(({ attempt, at, error }) =>
      h(
        "p",
        null,
        h("span", { class: "dim" }, `Attempt ${attempt}, `, when(at, now), ": "),
        fault(error),
      )
    ),
    error && !failures.length && h("p", null, fault(error)),
    result && h("div", { class: "code" }, sizedTree(result, "result", true)),
  );
}

function Step(
  { step, now, place }: { step: StepItem; now: number; place(time: number): number },
): ComponentChildren {
  const { path, kind, status, since, endedAt = now, failures } = step;
  const [isOpen = status === "failed" || (status === "waiting" && failures.length > 0), setOpen] =
    useState<boolean>();
  const tone = status === "waiting" && failures.length ? "warning" : TONES[status] ?? "muted";
  const [left, right] = [place(since), place(endedAt)];
  return h(
    "li",
    null,
    h(
      "button",
      { class: "step", "aria-expanded": isOpen, onClick: () => setOpen(!isOpen) },
      h("b", { title: path.join(" › ") }, path.join(" › ")),
      chip(kind),
      h(
        "span",
        { class: "track" },
        h("span", {
          class: `bar ${tone}`,
          style: { left: `min(${left}%, 100% - 6px)`, width: `${right - left}%` },
        }),
        failures.map(({ at }) =>
          h("span", { class: "moment bad", style: { left: `${place(at)}%` } })
        ),
      ),
      h("span", { class: "dim took" }, span(Math.max(endedAt - since, 0))),
      chip(status, tone),
    ),
    isOpen && details(step, now),
  );
}

export function WorkflowView(subject: Subject): ComponentChildren {
  const { path, view: { now }, act, actor } = subject;
  const [steps, footer] = useSlice<StepItem>(subject, "workflow", undefined, PAGE_STEPS);
  const status = statusOf(subject);
  const place = scaleOf(
    (steps ?? []).flatMap((
      { since, endedAt = now, failures },
    ) => [since, endedAt, ...failures.map(({ at }) => at)]),
  );
  const retry = () =>
    act({
      run: () => call(`${path}/workflow/retry`, "POST"),
      done: (did) => did ? "The run goes on from what still stands." : "There is nothing to retry.",
    });
  const cancel = () =>
    act({
      question: {
        title: `Cancel ${nameOf(actor)}?`,
        text:
          "The run stops for good, and the steps that it has finished are undone, the last one first.",
        verb: "Cancel the run",
      },
      run: () => call(`${path}/workflow/cancel`, "POST"),
      done: (did) => did ? "The run is being cancelled." : "The run is ending already.",
    });
  return section(
    "Steps",
    h(
      "div",
      { class: "line" },
      note(
        steps?.length === 0
          ? "No steps yet."
          : "Time runs to the right, with long waits drawn shorter. ◆ is a failed attempt.",
      ),
      button("Retry", retry, { disabled: status !== "failed" && status !== "waiting" }),
      button("Cancel…", cancel, { disabled: status === "done" || !subject.view.exists }),
    ),
    !!steps?.length &&
      h(
        "ul",
        { class: "sheet steps" },
        steps.map((step) =>
          h(Step, { key: JSON.stringify([step.path, step.kind]), step, now, place })
        ),
      ),
    footer,
  );
}
