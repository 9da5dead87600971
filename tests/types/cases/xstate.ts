import { createMachine, setup } from "xstate";
import { ActorSystem, persistTo } from "@greenroom/actors";
import { fromMachine } from "@greenroom/actors/xstate";
import { same } from "./same.js";

const machine = setup({
  types: {} as {
    context: { total: number };
    input: { from: number };
    events: { type: "add"; price: number } | { type: "pay" } | { type: "note"; text?: string };
    emitted: { type: "paid"; id: string };
  },
}).createMachine({
  context: ({ input }) => ({ total: input.from }),
  initial: "open",
  states: { open: { on: { pay: "paid" } }, paid: {} },
});

const Checkout = fromMachine(machine, { persist: persistTo({ storage: null, key: "checkout" }) });
const system = new ActorSystem();
const checkout = system.registerChild("shop", "checkout", new Checkout({ from: 0 }));
// @ts-expect-error: needs its input
new Checkout();

const [state] = await checkout.ask("add", { price: 1 });
same<number | undefined>()(state?.context.total);
checkout.ask("pay");
checkout.ask("note");
// @ts-expect-error: wrong payload
checkout.ask("add", { price: "1" });
// @ts-expect-error: missing payload
checkout.ask("add");
// @ts-expect-error: wrong event
checkout.ask("refund");
same<"open" | "paid" | undefined>()(checkout.peek("value"));
checkout.subscribe("paid", (_, event) => same<string>()(event.id));
// @ts-expect-error: wrong topic
checkout.peek("state");

const Untyped = fromMachine(createMachine({}));
system.registerChild("app", "untyped", new Untyped()).ask("anything", { at: "all" });
