// These run twice: at once in the page, and then on the server. So ids come in the payload.
import type { ActorContext } from "@greenroom/actors";
import { validated } from "@greenroom/actors/validation";
import * as z from "zod";
import { type Card, COLUMNS, LABELS, type State } from "./state.ts";

/** The page has only the state. */
type Context = ActorContext<State>;

// The page's content security policy allows no eval.
z.config({ jitless: true });

const MAX_CARDS = 1_000;

const id = z.string().max(36);
const title = z.string().trim().min(1).max(200);
const column = z.enum(COLUMNS);

export const findCard = (c: Context, id: string) => c.state.cards.find((card) => card.id === id);
export const cardIsGone = (c: Context) => c.fail("NO_CARD", "Someone has deleted that card.");

export function changeCard(c: Context, id: string, change: Partial<Card>) {
  if (!findCard(c, id)) return cardIsGone(c);
  c.set({ cards: c.state.cards.map((card) => card.id === id ? { ...card, ...change } : card) });
}

export const cardAsks = {
  addCard: validated(z.object({ id, title, column }), (c: Context, card) => {
    if (findCard(c, card.id)) return c.fail("TAKEN", "Another card has that id.");
    if (c.state.cards.length >= MAX_CARDS) return c.fail("FULL", `A board has ${MAX_CARDS} cards.`);
    c.set({ cards: [...c.state.cards, { ...card, by: c.caller!.id }] });
  }),

  editCard: validated(
    z.object({ id, title: title.exactOptional(), label: z.enum(LABELS).optional() }),
    (c: Context, change) => changeCard(c, change.id, change),
  ),

  /** Names a neighbour and not a position, so it still makes sense after others' moves. */
  moveCard: validated(z.object({ id, column, before: id.optional() }), (c: Context, move) => {
    const card = findCard(c, move.id);
    if (!card) return cardIsGone(c);
    const others = c.state.cards.filter((other) => other !== card);
    const at = others.findIndex((other) => other.id === move.before);
    const moved = { ...card, column: move.column };
    c.set({ cards: at < 0 ? [...others, moved] : others.toSpliced(at, 0, moved) });
  }),

  deleteCard: validated(id, (c: Context, id) => {
    c.set({ cards: c.state.cards.filter((card) => card.id !== id) });
  }),
};
