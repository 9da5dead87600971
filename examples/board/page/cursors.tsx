import { useActorEvent } from "@greenroom/actors/preact";
import type { ComponentChildren, TargetedPointerEvent } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Cursor } from "../actors/state.ts";
import type { BoardRef } from "./client.ts";
import { hueOf } from "./parts.tsx";

export function Cursors(
  { board, others, children }: { board: BoardRef; others: string[]; children: ComponentChildren },
) {
  const [cursors, setCursors] = useState(new Map<string, Cursor>());
  useActorEvent(
    board,
    "cursor",
    (cursor) => setCursors((all) => new Map(all).set(cursor.id, cursor)),
  );

  const sentAt = useRef(0);
  function point(
    { currentTarget, clientX, clientY, timeStamp }: TargetedPointerEvent<HTMLElement>,
  ) {
    if (!others.length || timeStamp - sentAt.current < 40) return;
    sentAt.current = timeStamp;
    const { left, top, width } = currentTarget.getBoundingClientRect();
    // Volatile, since a position that comes late is worthless.
    board.ask("point", { x: (clientX - left) / width, y: clientY - top }, { volatile: true });
  }

  return (
    <div class="scroller">
      <div class="surface" onPointerMove={point}>
        {children}
        {others.flatMap((id) => cursors.get(id) ?? []).map(({ id, name, x, y }) => (
          <span
            key={id}
            class="cursor"
            aria-hidden
            style={{ left: `${x * 100}%`, top: `${y}px`, ...hueOf(name) }}
          >
            {name}
          </span>
        ))}
      </div>
    </div>
  );
}
