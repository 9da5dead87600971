import { sql } from "../../../adapters/sql/mod.ts";
import { collection } from "../../../core/collection/mod.ts";
import { live } from "../../../core/live/mod.ts";
import { defineWorkflow } from "../../../core/workflow/mod.ts";
import { atomic, defineActor, event } from "../../../mod.ts";
import { counterClass } from "../../support/durable.ts";

/** Of each type whose actors are not erased. */
export const KEYS = 20;

/** How many rows a room and a ledger keep, so that nothing has a reason to grow. */
const KEPT = 100;

export const Counter = counterClass({ push() {} }, {
  asks: { crash: (c) => c.crash("on purpose") },
  onConnect() {},
});

const Account = defineActor({
  state: () => ({ balance: 0, payments: [] }),
  asks: {
    pay: atomic(async (c, { to, refused }) => {
      const { balance, payments } = c.state;
      c.set({ balance: balance - 1, payments: [...payments.slice(-9), { to }] });
      c.ref(Account, to).tell("credit");
      if (await refused) return c.fail("REFUSED");
    }),
    credit: atomic((c) => c.set({ balance: c.state.balance + 1 })),
    balance: (c) => c.state.balance,
  },
});

const Draft = defineActor({
  create: "explicit",
  data: { lines: collection() },
  asks: { write: (c, text) => c.data.lines.append(text), discard: (c) => c.erase() },
});

const Room = defineActor({
  state: () => ({ banned: "" }),
  data: { messages: collection({ indexes: { by: ({ by }) => by } }) },
  authorize: (c, { caller }) => caller.id !== c.state.banned,
  asks: {
    say(c, text) {
      const key = c.data.messages.append({ by: c.caller.id, text, at: new Date() });
      c.data.messages.delete(key - KEPT);
      c.set({ banned: `user ${key}` });
      return key;
    },
    latest: live(async (c, { limit }) =>
      (await c.data.messages.list({ reverse: true, limit })).items
    ),
  },
});

const Ledger = defineActor({
  data: { db: sql({ migrations: ["CREATE TABLE entries (id INTEGER PRIMARY KEY, note TEXT)"] }) },
  asks: {
    enter: atomic(async ({ data: { db } }, note) => {
      const [{ id }] = await db.query("INSERT INTO entries (note) VALUES (?) RETURNING id", note);
      // Another text each time, for the caches of statements.
      await db.query(`DELETE FROM entries WHERE id <= ${id - KEPT}`);
    }),
    last: live(async (c) =>
      (await c.data.db.query("SELECT note FROM entries ORDER BY id DESC"))[0]?.note
    ),
  },
});

const Order = defineWorkflow({
  signals: { approved: event() },
  async run(w, number) {
    await w.step(
      "charge",
      ({ attempt }) => attempt > 1 || Promise.reject(new Error("on purpose")),
      {
        initialDelayMs: 1,
        undo() {},
      },
    );
    await w.ask("count", w.ref(Counter, `orders ${number % KEYS}`), "add", 1);
    await w.race("approval", {
      approved: (w) => w.receive("signal", "approved"),
      late: (w) => w.sleep("day", 86_400_000),
    });
    return number;
  },
});

const Echo = defineActor({
  onRequest: (_, request) => new Response(request.body),
  onWebSocket: (_, socket) => socket.addEventListener("message", ({ data }) => socket.send(data)),
});

export const ACTORS = {
  counter: Counter,
  account: Account,
  draft: Draft,
  room: Room,
  ledger: Ledger,
  order: Order,
  echo: Echo,
};
