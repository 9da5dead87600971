import type { Address, TroubledActor } from "../../../core/inspection/shapes.ts";
import { empty, searchBox, select } from "../../panel/parts.ts";
import { type ComponentChildren, h, useEffect, useState } from "../../panel/preact.ts";
import { type Answer, call, useLoaded, withQuery } from "./api.ts";
import { alert, problemChip } from "./pieces.ts";
import { keyIn, keyText, linkTo, nameOf, type Place } from "./place.ts";
import { type ActorType, pager } from "./subject.ts";

const PAGE_ACTORS = 50;
const TYPING_MS = 150;

/** One list of the API's. */
interface Source {
  readonly type: string;
  readonly prefix: string | undefined;
}

/** Which source a page starts in, and where. */
type Start = readonly [source: number, cursor?: string];

/** Text finds the string keys that start with it, and the array keys whose first part it is. `room/a` names a type too. */
function sourcesOf(names: string[], search: string): Source[] {
  const named = names.find((name) => search.startsWith(`${name}/`));
  const text = named === undefined ? search : search.slice(named.length + 1);
  // An array may be typed without its end.
  const key = [text, `${text.replace(/,\s*$/, "")}]`].map(keyIn).find(Array.isArray) ?? keyIn(text);
  const prefixes = !text
    ? [undefined]
    : (typeof key === "string" ? [key, [key]] : [key]).map((one) => JSON.stringify(one));
  return (named === undefined ? names : [named]).flatMap((type) =>
    prefixes.map((prefix) => ({ type, prefix }))
  );
}

async function pageOf(
  sources: Source[],
  [first, from]: Start,
): Promise<Answer<{ actors: Address[]; next?: Start }>> {
  const actors: Address[] = [];
  for (let at = first; at < sources.length; at++) {
    const { type, prefix } = sources[at]!;
    const room = PAGE_ACTORS - actors.length;
    const query = { prefix, cursor: at === first ? from : undefined, limit: room || 1 };
    const { data, error } = await call<{ keys: Address["key"][]; cursor?: string }>(
      withQuery(`actors/${encodeURIComponent(type)}`, query),
    );
    if (error) return { error };
    if (!room && data.keys.length) return { data: { actors, next: [at] } };
    actors.push(...data.keys.map((key) => ({ type, key })));
    if (data.cursor) return { data: { actors, next: [at, data.cursor] } };
  }
  return { data: { actors } };
}

interface Props {
  readonly place: Place;
  readonly types: readonly ActorType[];
  readonly troubled: readonly TroubledActor[];
  readonly revision: number;
}

export function actorLink(
  place: Place,
  actor: Address,
  ...content: ComponentChildren[]
): ComponentChildren {
  const name = nameOf(actor);
  const isChosen = !!place.actor && nameOf(place.actor) === name;
  return h("a", {
    key: name,
    class: "actor",
    "aria-current": isChosen,
    href: linkTo({ tab: place.tab, actor }),
  }, content);
}

export function actorName(actor: Address): ComponentChildren {
  return h(
    "span",
    { class: "name", title: nameOf(actor) },
    h("span", { class: "dim" }, `${actor.type}/`),
    keyText(actor.key),
  );
}

export function ActorList({ place, types, troubled, revision }: Props): ComponentChildren {
  const [text, setText] = useState("");
  const [{ type, search, starts }, setQuery] = useState({
    type: "",
    search: "",
    starts: [[0]] as Start[],
  });
  useEffect(() => {
    const timer = setTimeout(
      () => setQuery((now) => now.search === text ? now : { ...now, search: text, starts: [[0]] }),
      TYPING_MS,
    );
    return () => clearTimeout(timer);
  }, [text]);
  const names = types.map(({ name }) => name);
  const sources = sourcesOf(type ? [type.slice(1)] : names, search);
  const { data, error } = useLoaded(
    JSON.stringify([sources, starts]),
    () => pageOf(sources, starts.at(-1)!),
    { revision },
  );
  const problems = new Map(troubled.map((actor) => [nameOf(actor), actor.problems[0]]));
  const turn = (starts: Start[]) => () => setQuery({ type, search, starts });
  // One that has been erased is in no list, and may still have messages that are set aside.
  const only = search && new Set(sources.map(({ type }) => type)).size === 1 &&
    JSON.parse(sources[0]!.prefix ?? "null");
  const exact = only && { type: sources[0]!.type, key: only };
  return h(
    "div",
    { class: "column" },
    h(
      "div",
      { class: "toolbar" },
      select("Type", type, [
        ["", "All types"],
        ...names.map((name): [string, string] => [`=${name}`, name]),
      ], (type) => setQuery({ type, search, starts: [[0]] })),
      searchBox("Key starts with", text, setText),
    ),
    h(
      "nav",
      {
        class: "scroll",
        "aria-label": "Actors",
        "aria-busy": text !== search || (!data && !error),
      },
      alert(error),
      data?.actors.map((actor) => {
        const problem = problems.get(nameOf(actor));
        return actorLink(place, actor, actorName(actor), problem && problemChip(problem));
      }),
      data?.actors.length === 0 &&
        empty(search ? "No key starts so." : "No actors are stored yet."),
      data?.actors.length === 0 && exact &&
        h(
          "p",
          { class: "centre" },
          h(
            "a",
            { href: linkTo({ tab: place.tab, actor: exact }) },
            `Open ${nameOf(exact)} anyway`,
          ),
        ),
    ),
    h(
      "footer",
      null,
      pager(
        `Page ${starts.length}`,
        starts.length > 1 ? turn(starts.slice(0, -1)) : undefined,
        data?.next && turn([...starts, data.next]),
      ),
    ),
  );
}
