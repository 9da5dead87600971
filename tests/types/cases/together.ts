import { type AskFailure, atomic, defineActor, event } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";
import { durableActors, memoryStore } from "@greenroom/actors/durable";

const Account = defineActor({
  state: (opening: number) => ({ balance: opening }),
  vars: (opening) => ({ cache: new Map<string, number>(), opening }),
  events: { paid: event<number>() },
  authorize: (c, { caller, action }) => c.state.balance > c.vars.opening || action === caller.id,
  onCreate: (c) => c.set({ balance: c.input }),
  asks: {
    credit: (c, amount: number) => c.set({ balance: c.state.balance + amount }),
    balance: (c) => c.state.balance,
    pay: atomic(async (c, { to, amount }: { to: string; amount: number }) => {
      c.vars.cache.set(to, amount);
      c.ref(Account, to, { input: 0 }).tell("credit", amount);
      c.ref(Auditor, "main").tell("check", to);
      c.ref(Account, to).tell("balance");
      c.ref<typeof Account>("account", to).tell("credit", amount);
      c.ref("other", to).tell("anything", amount);
      c.self.tell("credit", 1);
      c.connection?.publish("paid", amount);
      // @ts-expect-error: There is no such ask.
      c.ref(Account, to).tell("debit", amount);
      // @ts-expect-error: The payload is a number.
      c.ref(Account, to).tell("credit", "1");
      // @ts-expect-error: It needs a payload.
      c.ref(Auditor, "main").tell("check");
      // @ts-expect-error: The input is a number.
      c.ref(Account, to, { input: "0" });
      // @ts-expect-error: By name, with the class's type.
      c.ref<typeof Account>("account", to).tell("credit", "1");
      // @ts-expect-error: There is no such ask.
      c.self.tell("debit");
      // @ts-expect-error: There is no such event.
      c.connections[0]?.publish("unpaid", 1);
      // @ts-expect-error: It is not among the vars.
      c.vars.other;
      if (await Promise.resolve(amount < 0)) return c.fail("NEGATIVE");
    }),
    // A result that follows from the actor's own class has to be declared.
    async peek(c, key: string): Promise<number | AskFailure> {
      const [balance, error] = await c.ref(Account, key).ask("balance");
      return error ? c.fail(error.errcode) : balance;
    },
  },
});

const Auditor = defineActor({
  state: () => ({ total: 0 }),
  asks: {
    async check(c, key: string) {
      const [balance] = await c.ref(Account, key).ask("balance");
      c.set({ total: balance ?? 0 });
      // @ts-expect-error: The result is a number.
      balance?.length;
    },
  },
});

// @ts-expect-error: A rule cannot change anything.
defineActor({ authorize: (c) => (c.set({}), true) });
// @ts-expect-error: A rule is synchronous.
defineActor({ authorize: () => Promise.resolve(true) });

const actors = { account: Account, auditor: Auditor };
const host = durableActors({ actors, store: memoryStore() });
const account = host.ref("account", "a", { caller: { id: "ann", type: "client" } });
account.create(5);
host.ref("auditor", "main").create();
// @ts-expect-error: It needs an input.
account.create();
// @ts-expect-error: The input is a number.
account.create("5");
// @ts-expect-error: Only an actor can tell.
account.tell("credit", 1);
// @ts-expect-error: A client cannot say who it is.
connect<typeof actors>("/").ref("account", "a", { caller: { id: "ann", type: "client" } });
