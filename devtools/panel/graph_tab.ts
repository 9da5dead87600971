import type { ActorView } from "../actors.ts";
import { type Edge, layOut, NODE_HEIGHT, NODE_WIDTH, type Point } from "./graph_layout.ts";
import { empty, HEALTH } from "./parts.ts";
import { type ComponentChildren, h, useState } from "./preact.ts";
import { actorsOf, type TabProps } from "./tab.ts";

/** With more than these, the busiest are drawn. */
const MAX_NODES = 60;
const MAX_EDGES = 200;

/** The name of the node for callers that are not known to be an actor. */
const OUTSIDE = "";

const compact = /* @__PURE__ */ new Intl.NumberFormat("en", { notation: "compact" });

function callsTo({ callers }: ActorView): number {
  return [...callers.values()].reduce((sum, calls) => sum + calls, 0);
}

function curveThrough([first, ...rest]: Point[]): string {
  return rest.reduce((path, { x, y }, index) => {
    const before = index ? rest[index - 1]! : first!;
    const middle = (before.x + x) / 2;
    return `${path}C${middle} ${before.y} ${middle} ${y} ${x} ${y}`;
  }, `M${first!.x} ${first!.y}`);
}

/** The end of a long name, which is what tells it from its neighbours. */
function shorten(name: string): string {
  return name.length > 18 ? `…${name.slice(-17)}` : name;
}

export function GraphTab({ devtools }: TabProps): ComponentChildren {
  const [selected, select] = useState<string | undefined>(undefined);
  const all = actorsOf(devtools);
  if (!all.length) return empty("No actors yet.");
  const busiest = new Set(all.toSorted((a, b) => callsTo(b) - callsTo(a)).slice(0, MAX_NODES));
  const actors = new Map(
    all.filter((actor) => busiest.has(actor)).map((actor) => [actor.name, actor]),
  );
  const known: Edge[] = [...actors].flatMap(([to, { callers }]) =>
    [...callers].map(([from, calls]) => ({ from, to, calls }))
  )
    .filter(({ from }) => from === OUTSIDE || actors.has(from));
  const kept = new Set(known.toSorted((a, b) => b.calls - a.calls).slice(0, MAX_EDGES));
  const calls = known.filter((edge) => kept.has(edge));
  const { width, height, nodes, edges } = layOut([OUTSIDE, ...actors.keys()], calls);
  const touches = ({ from, to }: Edge) => from === selected || to === selected;
  const titleOf = (name: string) => name || "Outside or unknown";
  const emphasis = (on: boolean) => selected === undefined ? "" : on ? "lit" : "faded";

  const drawn = [
    ...edges.map((edge) => ({ ...edge, path: curveThrough(edge.points) })),
    ...calls.filter(({ from, to }) => from === to).map((edge) => {
      const [x, y] = [
        nodes.get(edge.to)!.x + NODE_WIDTH - 46,
        nodes.get(edge.to)!.y - NODE_HEIGHT / 2,
      ];
      return { ...edge, path: `M${x} ${y}c0 -13 18 -13 18 0`, label: { x: x + 32, y: y - 6 } };
    }),
  ];
  const lines = drawn.map((edge) =>
    h("path", {
      class: `edge ${emphasis(touches(edge))}`,
      d: edge.path,
      role: "img",
      "aria-label": `${titleOf(edge.from)} → ${edge.to}: ${edge.calls}`,
    })
  );
  const counts = drawn.map((edge) =>
    h(
      "text",
      { class: `calls ${emphasis(touches(edge))}`, ...edge.label },
      compact.format(edge.calls),
    )
  );

  const boxes = [...nodes].map(([name, { x, y }]) => {
    const actor = actors.get(name);
    const toggle = () => select(name === selected ? undefined : name);
    const near = name === selected ||
      calls.some((edge) => touches(edge) && (edge.from === name || edge.to === name));
    const description = actor
      ? `${name}, ${actor.kind}, ${HEALTH[actor.health].word}`
      : titleOf(name);
    return h(
      "g",
      {
        key: name,
        class: `node ${actor ? actor.kind : "outside"} ${emphasis(near)}`,
        transform: `translate(${x} ${y})`,
        role: "button",
        tabindex: 0,
        "aria-label": description,
        "aria-pressed": name === selected,
        onClick: toggle,
        onKeyDown: (event: KeyboardEvent) =>
          [" ", "Enter"].includes(event.key) && (event.preventDefault(), toggle()),
      },
      h("title", null, actor ? description : "Callers that are not known to be an actor"),
      h("rect", { y: -NODE_HEIGHT / 2, width: NODE_WIDTH, height: NODE_HEIGHT, rx: 7 }),
      actor &&
        h(
          "g",
          { class: actor.health },
          h("circle", { cx: 14, r: 7 }),
          h("text", { class: "sign", x: 14 }, HEALTH[actor.health].sign),
        ),
      h("text", { x: actor ? 27 : NODE_WIDTH / 2 }, shorten(titleOf(name))),
    );
  });

  const arrow = h(
    "marker",
    {
      id: "arrow",
      viewBox: "0 0 8 8",
      refX: 8,
      refY: 4,
      markerWidth: 7,
      markerHeight: 7,
      markerUnits: "userSpaceOnUse",
      orient: "auto",
    },
    h("path", { d: "M0 0 8 4 0 8z" }),
  );
  const cut = actors.size < all.length || calls.length < known.length;
  return h(
    "div",
    { class: "column" },
    h(
      "div",
      { class: "scroll canvas" },
      h(
        "svg",
        { class: "graph", width, height, role: "group", "aria-label": "Who asks whom" },
        arrow,
        lines,
        counts,
        boxes,
      ),
    ),
    h(
      "footer",
      { class: "dim" },
      `Arrows count asks. A dashed actor runs elsewhere. Select an actor to follow its asks.${
        cut ? " Only the busiest are shown." : ""
      }`,
    ),
  );
}
