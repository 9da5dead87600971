import type { Identity } from "../../../core/inspection/shapes.ts";
import { empty, logo, tabList } from "../../panel/parts.ts";
import { type ComponentChildren, h, useEffect, useState } from "../../panel/preact.ts";
import { usePreferences, useSystemDark } from "../../panel/preferences.ts";
import { ActorList } from "./actor_list.ts";
import { ActorPane } from "./actor_pane.ts";
import { call, HOME, useLoaded } from "./api.ts";
import { alert, button } from "./pieces.ts";
import { go, nameOf, usePlace } from "./place.ts";
import { ProblemList, useProblems } from "./problem_list.ts";
import type { ActorType } from "./subject.ts";
import { TransferTab } from "./transfer_tab.ts";

const TABS = ["Actors", "Problems", "Transfer"];

interface Overview {
  readonly caller: Identity;
  readonly hasToken: boolean;
  readonly isCluster: boolean;
  readonly types: readonly ActorType[];
}

async function signOut(): Promise<void> {
  await fetch(`${HOME}sign-out`, { method: "POST" });
  location.reload();
}

export function App(): ComponentChildren {
  const [{ theme }, update] = usePreferences();
  const isSystemDark = useSystemDark();
  const isDark = theme ? theme === "dark" : isSystemDark;
  const given = usePlace();
  const place = { ...given, tab: TABS.includes(given.tab) ? given.tab : "Actors" };
  const { tab, actor } = place;
  const [revision, setRevision] = useState(0);
  const onChange = () => setRevision((last) => last + 1);
  const problems = useProblems(revision);
  // Again whenever the server has been away, since it may have come back with other types.
  const overview = useLoaded<Overview>("", () => call(""), { revision: !problems.error });
  const { caller, hasToken, isCluster = false, types } = overview.data ?? {};
  const troubled = problems.data?.actors ?? [];
  const name = actor && nameOf(actor);
  useEffect(() => void (document.title = `${name ? `${name} · ` : ""}Greenroom inspector`), [name]);
  const isLockedOut = /^(UNAUTHENTICATED|FORBIDDEN)$/.test(problems.error?.errcode ?? "");

  function body(types: readonly ActorType[]) {
    if (tab === "Transfer") return h(TransferTab, { types, isCluster, onChange });
    return h(
      "div",
      { class: "split" },
      tab === "Actors"
        ? h(ActorList, { place, types, troubled, revision })
        : h(ProblemList, { place, types, first: problems, revision, onChange }),
      actor
        ? h(ActorPane, {
          key: name,
          place,
          actor,
          type: types.find(({ name }) => name === actor.type),
          onChange,
        })
        : h(
          "div",
          { class: "blank" },
          logo(),
          empty("Choose an actor. Looking neither wakes it nor runs its code."),
        ),
    );
  }

  return h(
    "div",
    { class: `root inspector ${theme}` },
    h(
      "header",
      null,
      h("h1", { class: "brand" }, logo(), "Greenroom", h("span", { class: "dim" }, "inspector")),
      tabList(
        TABS,
        tab,
        (tab) => (go({ ...place, tab }), onChange()),
        (name) =>
          name === "Problems" && troubled.length > 0 &&
          h(
            "span",
            { class: "count bad" },
            `${troubled.length}${problems.data!.cursor ? "+" : ""}`,
          ),
      ),
      caller && h("span", { class: "who", title: "Actions are reported under this id" }, caller.id),
      hasToken && h("button", { class: "plain", onClick: signOut }, "Sign out"),
      h(
        "button",
        { class: "plain", onClick: () => update({ theme: isDark ? "light" : "dark" }) },
        isDark ? "Light theme" : "Dark theme",
      ),
    ),
    h(
      "main",
      { class: "tab" },
      isLockedOut
        ? h(
          "div",
          { class: "blank" },
          empty("You are no longer signed in as an operator."),
          button("Sign in", () => location.reload()),
        )
        : types
        ? body(types)
        : h("div", { class: "details" }, alert(overview.error)),
    ),
  );
}
