import { z } from "zod";
import { type ActorResult, ActorSystem, atomic, defineActor, event } from "@greenroom/actors";
import { validated } from "@greenroom/actors/validation";
import { same } from "./same.js";

const Account = defineActor({
  state: () => ({ balance: 0 }),
  events: { paid: event<number>() },
  asks: {
    pay: atomic(async (c, { amount }: { amount: number }) => {
      c.set({ balance: c.state.balance - amount });
      // @ts-expect-error: wrong value
      c.set({ balance: "1" });
      // @ts-expect-error: wrong payload
      c.publish("paid", "1");
      same<string>()(c.idempotencyKey);
      c.waitUntil(Promise.resolve());
      return await Promise.resolve(amount) > 9 ? c.fail("REFUSED") : c.state.balance;
    }),
    reset: atomic((c) => c.set({ balance: 0 })),
    optional: atomic((c, amount?: number) => amount ?? c.state.balance),
    outer: atomic(validated(z.number(), (c, n) => c.state.balance + n)),
    inner: validated(z.string().transform(Number), atomic((c, n) => c.state.balance + n)),
  },
  onConnect: atomic((c, { id }) => c.set({ balance: c.state.balance + id.length })),
});
const account = new ActorSystem().registerChild("app", "a", new Account());

same<ActorResult<number>>()(await account.ask("pay", { amount: 1 }));
same<ActorResult<void>>()(await account.ask("reset"));
same<ActorResult<number>>()(await account.ask("optional"));
same<ActorResult<number>>()(await account.ask("outer", 1));
same<ActorResult<number>>()(await account.ask("inner", "1"));
// @ts-expect-error: wrong payload
account.ask("pay", 1);
// @ts-expect-error: it takes none
account.ask("reset", 1);
// @ts-expect-error: callers give the schema's input
account.ask("inner", 1);
