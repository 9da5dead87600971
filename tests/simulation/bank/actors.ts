// A bank with no bookkeeping of its own. The `ledger`s only let the checks see what has arrived.
import { collection } from "../../../core/collection/mod.ts";
import { live } from "../../../core/live/mod.ts";
import { atomic, defineActor, event } from "../../../mod.ts";
import { pause } from "../actors.ts";

export const OPENING = 100;

function credit(c, { id, from, amount }) {
  c.set({ balance: c.state.balance + amount, ledger: [...c.state.ledger, [from, id]] });
  c.data.entries.append({ id, amount });
}

function pay(c, { id, to, amount, slowCredit }) {
  if (amount > c.state.balance) return c.fail("NO_FUNDS");
  c.set({ balance: c.state.balance - amount, sent: [...c.state.sent, [to, id]] });
  c.data.entries.append({ id, amount: -amount });
  c.ref(Account, to).tell(slowCredit ? "creditSlowly" : "credit", { id, from: c.key, amount });
}

const Account = defineActor({
  state: () => ({ balance: OPENING, ledger: [], sent: [] }),
  data: { entries: collection({ indexes: { amount: (entry) => entry.amount } }) },
  asks: {
    credit,
    /** Reads the state and the rows at different moments, so that a torn result would show. */
    statement: live(async (c, { ticks }) => {
      const { balance } = c.state;
      const count = await c.data.entries.count();
      await pause({ ticks });
      const { items } = await c.data.entries.list({ index: "amount", limit: 1_000 });
      const booked = c.state.ledger.length + c.state.sent.length;
      return { balance, count, booked, entries: items.map(({ value }) => value) };
    }),
    creditSlowly: atomic(async (c, transfer) => {
      credit(c, transfer);
      await pause({ ms: transfer.id % 3, ticks: transfer.id });
    }),
    pay,
    paySlowly: atomic(async (c, step) => {
      const refusal = pay(c, step);
      await pause(step);
      return refusal ?? (step.declined ? c.fail("DECLINED") : undefined);
    }),
    books: (c) => c.state,
  },
});

/** Is erased again and again. Each of its lives tells the account "0" of its start and its end. */
const Courier = defineActor({
  state: () => ({ life: "" }),
  async onCreate(c) {
    c.set({ life: `${Math.random()}` });
    note(c, `born ${c.state.life}`);
    await pause({ ticks: 5 });
  },
  onErase: (c) => note(c, `died ${c.state.life}`),
  asks: {
    carry(c, { id, andErase }) {
      note(c, id);
      if (andErase) c.erase();
    },
  },
});

function note(c, id) {
  c.ref(Account, "0").tell("credit", { id, from: "courier", amount: 0 });
}

/** Each secret names those who may see it. */
const Club = defineActor({
  state: () => ({ members: ["ann", "bob"], secret: ["ann", "bob"] }),
  events: { told: event() },
  authorize: (c, { caller }) => c.state.members.includes(caller.id),
  asks: {
    admit(c, { members }) {
      c.set({ secret: members });
      c.publish("told", members);
      c.set({ members });
    },
    secret: (c) => c.state.secret,
  },
});

export const actors = { account: Account, courier: Courier, club: Club };
