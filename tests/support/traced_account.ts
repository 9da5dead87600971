import { atomic, defineActor } from "../../mod.ts";

export const Account = defineActor({
  state: () => ({ balance: 0 }),
  asks: {
    credit: (c, amount) => c.set({ balance: c.state.balance + amount }),
    balance: (c) => c.state.balance,
    pay: atomic(async (c, { to, amount }) => {
      await c.ref("account", to).ask("balance");
      c.set({ balance: c.state.balance - amount });
      c.ref("account", to).tell("credit", amount);
    }),
    later: (c, ms) => void c.schedule.after(ms, "credit", 1),
    regularly: (c, ms) => void c.schedule.every(ms, "credit", 1),
    again: (c) => void c.schedule.after(10, "again"),
    refuse: (c, secret) => c.fail("REFUSED", `No ${secret}`, secret),
    break(_, secret) {
      throw new Error(`Bad ${secret}`);
    },
  },
});

export const [TRACE, SPAN] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];
export const TRACEPARENT = `00-${TRACE}-${SPAN}-01`;
export const STAGES = ["mailbox", "handler", "commit"];

/** The spans of a `pay` on a cluster, where each ask has a router's span around its host's. */
export const PAY_ON_A_CLUSTER = {
  "ask account.pay": ["authorize", {
    "ask account.pay": ["mailbox", {
      handler: [
        { "ask account.balance": [{ "ask account.balance": STAGES }] },
        { "message account.credit": STAGES },
      ],
    }, "commit"],
  }],
};
