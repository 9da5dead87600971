// Fills a new board with cards, and with 50,000 messages in one statement.
import type { Card, Context } from "./state.ts";

const CARDS: Pick<Card, "column" | "label" | "title">[] = [
  { column: "To do", label: "Feature", title: "Export a board as CSV" },
  { column: "To do", label: "Bug", title: "Dates are a day early in the invoice mail" },
  { column: "To do", label: "Design", title: "Empty states for search" },
  { column: "To do", label: "Chore", title: "Rehearse a restore from backup" },
  { column: "Doing", label: "Feature", title: "New pricing page" },
  { column: "Doing", label: "Bug", title: "Checkout hangs on a slow network" },
  { column: "Doing", label: "Design", title: "Dark theme for the settings" },
  { column: "Done", label: "Feature", title: "Sign in with a passkey" },
  { column: "Done", label: "Chore", title: "Move the docs to the new domain" },
];

// Their lengths share no factor, so every combination comes up.
const AUTHORS = ["Design", "Support", "Platform", "Product"];
const TOPICS = [
  "The pricing page",
  "The checkout fix",
  "The dark theme",
  "The CSV export",
  "The invoice mail",
  "The restore drill",
  "The search index",
];
const NEWS = [
  "is ready for review.",
  "is on staging, please try it.",
  "needs one more test.",
  "went out this morning.",
  "moves to next week.",
  "is twice as fast now.",
  "came up in two customer calls.",
  "looks right on phones too.",
  "is waiting for a decision.",
];

export async function fillSample(c: Context) {
  c.set({ cards: CARDS.map((card) => ({ ...card, id: crypto.randomUUID(), by: c.caller!.id })) });
  await c.data.db.query(
    `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 50000)
     INSERT INTO messages (at, author, text)
     SELECT ?1 - (50001 - n) * 600000, ?2 ->> (n % 4), (?3 ->> (n % 7)) || ' ' || (?4 ->> (n % 9))
     FROM series`,
    Date.now(),
    ...[AUTHORS, TOPICS, NEWS].map((list) => JSON.stringify(list)),
  );
}
