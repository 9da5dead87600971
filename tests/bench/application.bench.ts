// Boards with members, cards and a chat, on Greenroom and written by hand. Each server is a process of
// its own, with a SQLite file. Each member has a WebSocket, and follows the cards and the chat.
import assert from "node:assert/strict";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { WebSocket } from "ws";
import { connect } from "../../bridge/client/connect.ts";
import { observe } from "../../core/live/mod.ts";
import { data } from "../contracts/together.js";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import {
  BOARDS,
  CARDS,
  cardsOf,
  COLUMNS,
  MEMBERS,
  membersOf,
  MESSAGES,
  textOf,
  upTo,
  WINDOW,
  withMove,
} from "./application/work.ts";
import { compareRates, printLoad } from "./measure.ts";

const PACE = { rounds: 9, ms: 400 };

/** By server: how a member joins. `show` is called with the cards, or the latest messages. */
const JOIN = {
  greenroom(url, key, user, show) {
    const remote = connect(url, { token: user, WebSocket });
    const [board, inbox] = [remote.ref("board", `${key}`), remote.ref("inbox", user)];
    board.subscribe("cards", (_, cards) => show({ cards }));
    observe(board, "latest", undefined, ([latest]) => show({ latest }));
    return {
      ask: (name, payload) => data((name === "unread" ? inbox : board).ask(name, payload)),
      close: () => remote.close(),
    };
  },
  async bare(url, key, user, show) {
    const socket = new WebSocket(`${url.replace("http", "ws")}/${key}/${user}`);
    const waiting = [];
    let [cards, latest] = [cardsOf(key), [{ key: MESSAGES }]];
    socket.on("message", (text) => {
      const [kind, body] = JSON.parse(text);
      if (kind === "moved") show({ cards: cards = withMove(cards, body) });
      else if (kind === "said") show({ latest: latest = [body, ...latest].slice(0, WINDOW) });
      else waiting.shift()(body);
    });
    await once(socket, "open");
    show({ cards, latest });
    return {
      ask: (...ask) =>
        new Promise((reply) => (waiting.push(reply), socket.send(JSON.stringify(ask)))),
      close: () => socket.close(),
    };
  },
};

const any = (count) => Math.floor(Math.random() * count);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

async function openBoard(join, url, key) {
  const screens = upTo(MEMBERS).map(() => ({}));
  let [moved, said, onChange] = [0, 0, () => {}];
  const isCurrent = ({ cards, latest }) =>
    latest?.[0].key === MESSAGES + said && cards && sum(cards.map(({ moves }) => moves)) === moved;
  const members = await Promise.all(
    membersOf(key).map((user, at) =>
      join(url, key, user, (change) => (Object.assign(screens[at], change), onChange()))
    ),
  );
  return {
    members,
    screens,
    move(member) {
      moved++;
      return member.ask("move", {
        id: any(CARDS),
        column: COLUMNS[any(COLUMNS.length)],
        place: any(CARDS),
      });
    },
    say: (member) => member.ask("say", textOf(++said)),
    /** Resolves when every member has all that has been asked for. */
    shown() {
      const behind = [...screens];
      return new Promise((resolve) =>
        (onChange = () => {
          while (behind.length && isCurrent(behind.at(-1))) behind.pop();
          if (!behind.length) resolve();
        })()
      );
    },
    /** Resolves when the inboxes have had a notice for each move, and no more. */
    async notified() {
      let unread = -1;
      while (unread < moved) {
        unread = sum(await Promise.all(members.map((member) => member.ask("unread"))));
      }
      assert.equal(unread, moved);
    },
  };
}

const alone = (action) => ([board]) => async (running) => {
  let count = 0;
  for (; running(); count++) {
    await board[action](board.members[any(MEMBERS)]);
    await board.shown();
  }
  await board.notified();
  return count;
};

const together = (boards) => async (running) => {
  let count = 0;
  await Promise.all(boards.map(async (board) => {
    await Promise.all(board.members.map(async (member) => {
      for (; running(); count++) await board[any(2) ? "move" : "say"](member);
    }));
    await Promise.all([board.shown(), board.notified()]);
  }));
  return count;
};

await withFile(async (path) => {
  const sites = await Promise.all(
    Object.entries(JOIN).map(async ([name, join]) => {
      const program = fileURLToPath(new URL(`application/${name}.ts`, import.meta.url));
      const server = await startKillable(["--no-warnings", program, `${path}.${name}`]);
      const boards = await Promise.all(upTo(BOARDS).map((key) => openBoard(join, server.url, key)));
      await Promise.all(boards.map((board) => board.shown()));
      return { server, boards };
    }),
  );
  const [ours, bare] = sites.map(({ boards }) => boards);
  const works = {
    [`One member moves cards, each until all ${MEMBERS} have it`]: alone("move"),
    [`One member writes messages, each until all ${MEMBERS} have it`]: alone("say"),
    [`All ${BOARDS * MEMBERS} members do both at once`]: together,
  };
  for (const [title, work] of Object.entries(works)) {
    await compareRates(title, { "Greenroom": work(ours), "By hand": work(bare) }, [[0, 1]], PACE);
  }
  printLoad();
  for (const { server, boards } of sites) {
    for (const { screens, members } of boards) {
      for (const screen of screens) assert.deepEqual(screen, screens[0]);
      await Promise.all(members.map((member) => member.close()));
    }
    await server.close();
  }
})();
