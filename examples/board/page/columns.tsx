import { useActorSubscribe } from "@greenroom/actors/preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { type Card, type Column, COLUMNS, type Role, type State } from "../actors/state.ts";
import { CardDialog, describe } from "./card_dialog.tsx";
import type { BoardRef } from "./client.ts";
import { Avatar, takeText } from "./parts.tsx";

/** Before that card, or else at the column's end. */
interface Place {
  column: Column;
  before?: string;
}

/** Where Shift and an arrow key take a card. */
function placeByKey(key: string, cards: Card[], card: Card): Place | undefined {
  const { column } = card;
  const ids = cards.filter((other) => other.column === column).map(({ id }) => id);
  const at = ids.indexOf(card.id);
  if (key === "ArrowUp" && at > 0) return { column, before: ids[at - 1] };
  if (key === "ArrowDown") return { column, before: ids[at + 2] };
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  const beside = step && COLUMNS[COLUMNS.indexOf(column) + step];
  if (beside) return { column: beside };
}

function cardBelow(y: number, column: HTMLElement) {
  return [...column.querySelectorAll(".card")].find((card) => {
    const { top, height } = card.getBoundingClientRect();
    return y < top + height / 2;
  })?.id;
}

export function Columns(
  { board, members, role }: { board: BoardRef; members: State["members"]; role: Role },
) {
  const cards = useActorSubscribe(board, "cards") ?? [];
  const [drag, setDrag] = useState<{ id: string } & Partial<Place>>();
  const [opened, open] = useState<string>();
  const [keyed, setKeyed] = useState<string>();
  const mayEdit = role !== "viewer";
  const [openCard, keyedCard] = [opened, keyed].map((id) => cards.find((card) => card.id === id));

  // In another column the card is another element, which should have the focus.
  useLayoutEffect(() => {
    if (keyed && document.activeElement === document.body) document.getElementById(keyed)?.focus();
  }, [keyedCard?.column]);

  function onKeyDown(event: KeyboardEvent, card: Card) {
    if (event.key === "Enter" || event.key === " ") return event.preventDefault(), open(card.id);
    const place = mayEdit && event.shiftKey && placeByKey(event.key, cards, card);
    if (!place) return;
    event.preventDefault();
    setKeyed(card.id);
    board.ask("moveCard", { id: card.id, ...place });
  }

  return (
    <div class="columns">
      {COLUMNS.map((column) => {
        const own = cards.filter((card) => card.column === column);
        const target = drag?.column === column && (drag.before ?? "end");
        return (
          <section
            key={column}
            class="column"
            aria-label={column}
            onDragOver={(event) => {
              if (!drag) return;
              event.preventDefault();
              setDrag({
                id: drag.id,
                column,
                before: cardBelow(event.clientY, event.currentTarget),
              });
            }}
            onDrop={(event) => {
              event.preventDefault();
              if (drag && drag.before !== drag.id) {
                board.ask("moveCard", { ...drag, column });
              }
              setDrag(undefined);
            }}
          >
            <h2>
              {column} <small>{own.length}</small>
            </h2>
            {own.map((card) => (
              <div
                key={card.id}
                id={card.id}
                class="card"
                role="button"
                tabIndex={0}
                aria-describedby="keys"
                draggable={mayEdit}
                data-dragged={drag?.id === card.id}
                data-target={target === card.id}
                onDragStart={() => setDrag({ id: card.id })}
                onDragEnd={() => setDrag(undefined)}
                onKeyDown={(event) => onKeyDown(event, card)}
                onClick={() => open(card.id)}
              >
                <p>{card.title}</p>
                <footer>
                  {card.label && <span class={`tag ${card.label}`}>{card.label}</span>}
                  {card.approval && (
                    <span class={`tag ${card.approval.stage}`}>{describe(card.approval)}</span>
                  )}
                  <Avatar name={members.get(card.by)?.name ?? "Former member"} />
                </footer>
              </div>
            ))}
            {mayEdit && (
              <form
                data-target={target === "end"}
                onSubmit={takeText((title) =>
                  board.ask("addCard", { id: crypto.randomUUID(), title, column })
                )}
              >
                <input
                  name="text"
                  aria-label={`Add a card to ${column}`}
                  placeholder="+ Add a card"
                  maxLength={200}
                  autoComplete="off"
                />
              </form>
            )}
          </section>
        );
      })}
      {mayEdit && (
        <p id="keys">
          Drag a card, or move it with Shift and the arrow keys.{" "}
          <span role="status">
            {keyedCard && `“${keyedCard.title}” is in ${keyedCard.column}.`}
          </span>
        </p>
      )}
      {openCard && (
        <CardDialog
          board={board}
          card={openCard}
          role={role}
          onClose={() => open(undefined)}
        />
      )}
    </div>
  );
}
