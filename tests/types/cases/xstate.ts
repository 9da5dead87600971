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

type Who = { id: string } | undefined;
const table = setup({
  types: {} as {
    events:
      | { type: "play"; card: string; caller: Who }
      | { type: "knock"; caller: Who }
      | { type: "greenroom.connect"; id: string; caller: Who };
  },
}).createMachine({});
const Table = fromMachine(table, { withCaller: true, connectionEvents: true });
const seat = system.registerChild("game", "table", new Table());
seat.ask("play", { card: "ace" });
seat.ask("knock");
// @ts-expect-error: the caller is the host's to give
seat.ask("play", { card: "ace", caller: { id: "u2" } });
// @ts-expect-error: so is this event
seat.ask("greenroom.connect", { id: "1" });
// @ts-expect-error: without the option, the caller is a field like any other
system.registerChild("game", "plain", new (fromMachine(table))()).ask("knock");
