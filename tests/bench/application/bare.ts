// The floor: the same application on `ws` and SQLite alone. Each message is checked, committed, passed
// on to the board's members, and answered. Nothing is recorded for a resend, and no client catches up.
import { once } from "node:events";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { WebSocketServer } from "ws";
import { announce } from "../../peers/work.ts";
import { BOARDS, cardsOf, membersOf, MESSAGES, textOf, upTo, withMove } from "./work.ts";

const database = new DatabaseSync(process.argv[2]);
database.exec(`
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  CREATE TABLE cards (board, id, list, place, moves, PRIMARY KEY (board, id)) WITHOUT ROWID;
  CREATE TABLE messages (board, key, by, text, PRIMARY KEY (board, key)) WITHOUT ROWID;
  CREATE TABLE inboxes (user PRIMARY KEY, unread) WITHOUT ROWID;
`);
const putCard = database.prepare("INSERT OR REPLACE INTO cards VALUES (?, ?, ?, ?, ?)");
const putMessage = database.prepare("INSERT INTO messages VALUES (?, ?, ?, ?)");
const notify = database.prepare(
  "INSERT INTO inboxes VALUES (?, 1) ON CONFLICT DO UPDATE SET unread = unread + 1",
);
const unread = database.prepare("SELECT unread FROM inboxes WHERE user = ?");

function transact(work) {
  database.exec("BEGIN");
  work();
  database.exec("COMMIT");
}

const boards = upTo(BOARDS).map((key) => {
  transact(() => upTo(MESSAGES).forEach((at) => putMessage.run(key, at + 1, "seed", textOf(at))));
  const members = new Set(membersOf(key));
  return { key, members, cards: cardsOf(key), last: MESSAGES, sockets: [] };
});

function broadcast({ sockets }, ...change) {
  const text = JSON.stringify(change);
  for (const socket of sockets) socket.send(text);
}

const ASKS = {
  move(board, _, move) {
    board.cards = withMove(board.cards, move);
    const { id, column, moves, owner } = board.cards[move.place];
    transact(() => (putCard.run(board.key, id, column, move.place, moves), notify.run(owner)));
    broadcast(board, "moved", move);
  },
  say(board, by, text) {
    putMessage.run(board.key, ++board.last, by, text);
    broadcast(board, "said", { key: board.last, value: { by, text } });
  },
  unread: (_, user) => unread.get(user)?.unread ?? 0,
};

const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
server.on("connection", (socket, { url }) => {
  const [, key, user] = url.split("/");
  const board = boards[key];
  board.sockets.push(socket);
  socket.on("message", (data) => {
    if (!board.members.has(user)) return socket.close();
    const [name, payload] = JSON.parse(data);
    socket.send(JSON.stringify(["reply", ASKS[name](board, user, payload)]));
  });
});
await once(server, "listening");
announce(`http://127.0.0.1:${server.address().port}`);
