// What both servers of the application benchmark hold.
export const [BOARDS, MEMBERS, CARDS, MESSAGES, WINDOW] = [4, 8, 200, 50_000, 50];

export const COLUMNS = ["To do", "Doing", "Done"];

export const upTo = (count) => Array.from({ length: count }, (_, at) => at);

export const membersOf = (board) => upTo(MEMBERS).map((at) => `${board}-${at}`);

export const cardsOf = (board) =>
  upTo(CARDS).map((id) => ({
    id,
    title: `Card number ${id} of this board`,
    owner: membersOf(board)[id % MEMBERS],
    column: COLUMNS[id % COLUMNS.length],
    moves: 0,
  }));

export const textOf = (number) => `This is message number ${number} in the board's chat.`;

/** The cards, with one taken out and put in at `place`. */
export function withMove(cards, { id, column, place }) {
  const from = cards.findIndex((card) => card.id === id);
  const card = { ...cards[from], column, moves: cards[from].moves + 1 };
  return cards.toSpliced(from, 1).toSpliced(place, 0, card);
}
