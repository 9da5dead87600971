import { createLocalFirst } from "../../bridge/local_first/create.ts";
import { memoryDatabase } from "../../bridge/local_first/database.ts";
import { SortedMap } from "../../core/base/sorted_map.ts";
import { collection } from "../../core/collection/mod.ts";
import { live } from "../../core/live/mod.ts";
import { defineActor } from "../../mod.ts";
import { framesIn, onNetwork } from "./network.ts";

/** A board of cards, with a chat. `more` is merged into the definition. */
export function boardClass(more = {}) {
  return defineActor({
    state: () => ({ cards: [], title: "", edits: 0 }),
    data: { lines: collection() },
    computed: { count: (state) => state.cards.length },
    ...more,
    asks: {
      add(c, card) {
        c.set({ cards: [...c.state.cards, card], edits: c.state.edits + 1 });
        return c.state.cards.length;
      },
      rename: (c, title) => c.set({ title }),
      say: (c, text) => void c.data.lines.append(text),
      lines: live(async (c) => (await c.data.lines.list()).items.map(({ value }) => value)),
      read: (c) => c.state.cards,
      wipe: (c) => c.set({ cards: [] }),
      ...more.asks,
    },
  });
}

/**
 * What the tabs of one browser share: a database, a channel and locks, each of which takes time by the
 * clock. A test sets `fault` to have transactions fail.
 */
export class FakeBrowser {
  rows = new SortedMap();
  delayMs = () => 1;
  /** Set while a tab's work runs in a transaction. */
  working = false;
  #tabs = new Set();
  #locks = new Map();
  #last = Promise.resolve();

  /** A tab's platform. `tab.kill()` ends it without warning. */
  open(tab, onMessage) {
    let inbox = Promise.resolve();
    tab.hear = (message) => {
      const arrival = this.#pause();
      inbox = inbox.then(() => arrival).then(() => this.#tabs.has(tab) && onMessage(message));
    };
    tab.kill = () => {
      tab.dead = true;
      this.#tabs.delete(tab);
      for (const [name, line] of this.#locks) {
        for (const request of line.filter((one) => one.tab === tab)) this.#release(name, request);
      }
    };
    this.#tabs.add(tab);
    return {
      database: { transact: (work) => this.#transact(tab, work), close() {} },
      post: (message) =>
        tab.dead || this.#tabs.forEach((other) => other === tab || other.hear(message)),
      lock: (name, steal, onChange) => this.#lock(name, steal, { tab, onChange }),
      close: () => void this.#tabs.delete(tab),
    };
  }

  /** The records whose key has this prefix. */
  records(prefix) {
    return [...this.rows].filter(([key]) => key.startsWith(prefix)).map(([, value]) => value);
  }

  #pause() {
    return new Promise((resolve) => setTimeout(resolve, this.delayMs()));
  }

  /** One that is under way when its tab dies is taken back. The tab never hears of it again. */
  #transact(tab, work) {
    return new Promise((resolve, reject) => {
      this.#last = this.#last.then(async () => {
        await this.#pause();
        if (tab.dead) return;
        const undo = [];
        const note = (key) => undo.unshift([key, this.rows.get(key)]);
        let written = 0;
        try {
          this.working = true;
          const result = await memoryDatabase(this.rows).transact((records) =>
            work({
              ...records,
              put: (key, value) => (written++, note(key), records.put(key, structuredClone(value))),
              delete: (key) => (note(key), records.delete(key)),
            })
          ).finally(() => this.working = false);
          await this.#pause();
          const fault = tab.dead ? new Error("Killed") : this.fault?.(written);
          if (fault) throw fault;
          setTimeout(() => tab.dead || resolve(result), this.delayMs());
        } catch (error) {
          for (const [key, value] of undo) {
            if (value === undefined) this.rows.delete(key);
            else this.rows.set(key, value);
          }
          if (!tab.dead) reject(error);
        }
      });
    });
  }

  #lock(name, steal, request) {
    if (request.tab.dead) return () => {};
    const line = this.#locks.get(name) ?? [];
    this.#locks.set(name, line);
    const robbed = steal && line.shift();
    if (robbed) this.#tell(robbed, false);
    if (steal) line.unshift(request);
    else line.push(request);
    if (line[0] === request) this.#tell(request, true);
    return () => this.#release(name, request);
  }

  #release(name, request) {
    const line = this.#locks.get(name);
    const at = line.indexOf(request);
    request.over = true;
    if (at >= 0) line.splice(at, 1);
    if (at === 0 && line[0]) this.#tell(line[0], true);
  }

  #tell(request, held) {
    setTimeout(() => request.over || request.onChange(held), 1);
  }
}

/**
 * A page with a local-first client on the network, and a ref to the board "b". Without `browser` it has
 * no name. `crash()` ends it without warning.
 */
export function openTab(network, { browser, Board, predict, callerId, ...options }) {
  const tab = { rejected: [], sockets: [], offline: false, kill: () => tab.dead = true };
  tab.local = createLocalFirst({
    name: browser && "boards",
    callerId,
    actors: { board: Board },
    predict: { board: predict ?? ["add", "rename", "say"] },
    onRejected: (rejected) => tab.dead || tab.rejected.push(rejected),
  }, (_, onMessage) => browser.open(tab, onMessage));
  tab.client = network.connect({
    local: tab.local,
    maxDelayMs: 500,
    WebSocket: function () {
      const { server } = network;
      if (tab.offline || tab.dead) network.server = undefined;
      const socket = network.dial();
      network.server = server;
      // A browser's socket is connecting at first, and then says that it has failed.
      if (socket.readyState === 3) {
        socket.readyState = 2;
        setTimeout(() => socket.tell("close"));
      }
      return tab.sockets[tab.sockets.push(socket) - 1];
    },
    ...options,
  });
  /** Ends its connections, with what is on its way. */
  tab.cut = () => {
    for (const socket of tab.sockets.splice(0).flatMap((near) => [near, near.other])) {
      socket.readyState = 3;
      socket.tell("close");
    }
  };
  tab.crash = () => (tab.kill(), tab.cut(), tab.client.close());
  tab.board = tab.client.ref("board", "b");
  /** Subscribes, and gives the list of all that the subscriber sees. */
  tab.record = (topic, ref = tab.board) => {
    const seen = [];
    ref.subscribe(topic, (_, value) => void seen.push(value));
    return seen;
  };
  return tab;
}

/** The payloads of the `add` asks that have gone to the server. */
export function sentAdds(network) {
  return framesIn(network.up, "ask").filter((frame) => frame[3] === "add").map((frame) => frame[4]);
}

/** Wraps a test, which gets a server of boards and a browser to `open` tabs in. */
export function inBrowser(options, test) {
  const Board = boardClass();
  return onNetwork({ actors: { board: Board }, ...options }, (network, clock) => {
    const browser = new FakeBrowser();
    return test({
      network,
      clock,
      browser,
      /** Resolves once the tab has settled down. Its `cards` are all that it has shown. */
      async open(more) {
        const tab = openTab(network, { browser, Board, ...more });
        tab.cards = tab.record("cards");
        tab.record("edits");
        tab.goOffline = () => (tab.offline = true, tab.cut());
        await clock.tickAsync(500);
        return tab;
      },
      cards: async () => (await network.run(network.server.ref("board", "b").ask("read")))[0],
      /** Has the tab make an ask, and die before it hears anything of it. */
      async unheard(tab, payload, asktype = "add") {
        tab.sockets.at(-1).other.send = () => {};
        tab.board.ask(asktype, payload);
        await clock.tickAsync(100);
        tab.crash();
      },
    });
  });
}
