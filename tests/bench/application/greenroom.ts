// The application, as one would write it with Greenroom.
import process from "node:process";
import { createActorServer } from "../../../adapters/hosts/server.ts";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { collection } from "../../../core/collection/mod.ts";
import { live } from "../../../core/live/mod.ts";
import { atomic, defineActor } from "../../../mod.ts";
import { announce } from "../../peers/work.ts";
import { tokenIsId } from "../../support/clients.ts";
import { listen } from "../../support/server.ts";
import { BOARDS, cardsOf, membersOf, MESSAGES, textOf, upTo, WINDOW, withMove } from "./work.ts";

const Inbox = defineActor({
  state: () => ({ unread: 0 }),
  authorize: (c, { caller }) => caller.id === c.key,
  asks: {
    notify: (c) => c.set({ unread: c.state.unread + 1 }),
    unread: (c) => c.state.unread,
  },
});

const Board = defineActor({
  create: "explicit",
  state: (board) => ({ members: new Set(membersOf(board)), cards: cardsOf(board) }),
  data: { messages: collection() },
  authorize: (c, { caller, name }) => c.state.members.has(caller.id) && name !== "fill",
  asks: {
    move: atomic((c, move) => {
      const cards = withMove(c.state.cards, move);
      c.set({ cards });
      c.ref(Inbox, cards[move.place].owner).tell("notify");
    }),
    say: (c, text) => c.data.messages.append({ by: c.caller.id, text }),
    latest: live(async (c) => (await c.data.messages.list({ reverse: true, limit: WINDOW })).items),
    fill(c) {
      for (const at of upTo(MESSAGES)) c.data.messages.append({ by: "seed", text: textOf(at) });
    },
  },
});

const server = createActorServer({
  actors: { board: Board, inbox: Inbox },
  store: sqliteStore(process.argv[2]),
  authenticate: tokenIsId,
  authorize: ({ action }) => action === "ask" || action === "subscribe",
});
for (const board of upTo(BOARDS)) {
  await server.ref("board", `${board}`).create(board);
  await server.ref("board", `${board}`).ask("fill");
}
announce((await listen(server)).url);
