import type { Fault, TroubledActor } from "../../../core/inspection/shapes.ts";
import { plural } from "../../panel/format.ts";
import { empty, HealthBadge } from "../../panel/parts.ts";
import { type ComponentChildren, h, useEffect, useRef, useState } from "../../panel/preact.ts";
import { actorLink, actorName } from "./actor_list.ts";
import { call, type Loaded, useLoaded, withQuery } from "./api.ts";
import { alert, button, problemChip, problemText, toneOf, when } from "./pieces.ts";
import type { Place } from "./place.ts";
import { type ActorType, pager } from "./subject.ts";

const POLL_MS = 5_000;
const PAGE_ACTORS = 100;

export interface ProblemPage {
  readonly actors: readonly TroubledActor[];
  readonly cursor?: string;
}

export function useProblems(revision: number, cursor?: string): Loaded<ProblemPage> {
  const url = withQuery("problems", { cursor, limit: PAGE_ACTORS });
  return useLoaded<ProblemPage>(url, () => call(url), { everyMs: POLL_MS, revision });
}

/** Has every stored actor's rows read, a page at a time, for as long as it is shown and not stopped. */
function Check({ types, onChange }: Pick<Props, "types" | "onChange">): ComponentChildren {
  const [{ busy, checked, error }, show] = useState<
    { busy?: boolean; checked?: number; error?: Fault | undefined }
  >({});
  const run = useRef<object | undefined>(undefined);
  useEffect(() => () => run.current = undefined, []);
  async function start() {
    const mine = run.current = {};
    let [checked, error] = [0, undefined as Fault | undefined];
    for (const { name } of types) {
      let cursor: string | undefined;
      do {
        if (run.current !== mine || error) break;
        show({ busy: true, checked });
        const answer = await call<{ checked: number; cursor?: string }>(
          withQuery(`problems/check/${encodeURIComponent(name)}`, { cursor, limit: 200 }),
          "POST",
        );
        [checked, cursor, error] = [
          checked + (answer.data?.checked ?? 0),
          answer.data?.cursor,
          answer.error,
        ];
      } while (cursor);
    }
    show({ checked, error });
    onChange();
  }
  return h(
    "div",
    { class: "check" },
    h(
      "div",
      { class: "line" },
      h(
        "p",
        { class: "dim", role: "status" },
        checked === undefined
          ? "Problems from before the inspector was on are found by a check."
          : `${plural(checked, "actor")} checked${busy ? "…" : "."}`,
      ),
      busy ? button("Stop", () => run.current = undefined) : button("Check all", start),
    ),
    alert(error),
  );
}

interface Props {
  readonly place: Place;
  readonly types: readonly ActorType[];
  /** The first page, which the header's count comes from. */
  readonly first: Loaded<ProblemPage>;
  readonly revision: number;
  onChange(): void;
}

export function ProblemList({ place, types, first, revision, onChange }: Props): ComponentChildren {
  const [cursors, setCursors] = useState<string[]>([]);
  const list = ({ data, error }: Loaded<ProblemPage>) => [
    h(
      "nav",
      { class: "scroll", "aria-label": "Actors with problems" },
      alert(error),
      data?.actors.map((actor) => {
        const [worst] = actor.problems;
        return worst && actorLink(
          place,
          actor,
          h(
            "span",
            { class: "troubled" },
            h(
              "span",
              { class: "line start" },
              h(HealthBadge, { health: toneOf(worst) }),
              actorName(actor),
              actor.problems.slice(0, 2).map(problemChip),
            ),
            h(
              "span",
              { class: "line dim" },
              h("span", { class: "why" }, problemText(worst)),
              when(actor.since, Math.max(Date.now(), actor.since)),
            ),
          ),
        );
      }),
      data?.actors.length === 0 && empty("Nothing is failing or stuck."),
    ),
    h(Check, { types, onChange }),
    h(
      "footer",
      null,
      pager(
        `Page ${cursors.length + 1}`,
        cursors.length ? () => setCursors(cursors.slice(0, -1)) : undefined,
        data?.cursor ? () => setCursors([...cursors, data.cursor!]) : undefined,
      ),
    ),
  ];
  return h(
    "div",
    { class: "column" },
    cursors.length ? h(LaterPage, { revision, cursor: cursors.at(-1)!, list }) : list(first),
  );
}

function LaterPage(
  { revision, cursor, list }: {
    revision: number;
    cursor: string;
    list(page: Loaded<ProblemPage>): ComponentChildren;
  },
): ComponentChildren {
  return list(useProblems(revision, cursor));
}
