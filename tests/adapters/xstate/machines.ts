import { assign, fromPromise, sendParent, setup } from "xstate";
import { sleep } from "../../support/durable.ts";

export const DAY = 86_400_000;

/** An order whose child charges a card, cools off for a day, and reports back. It lapses after two. */
export function orderMachine(onCharge = () => {}) {
  const payment = setup({
    actors: { charge: fromPromise(() => sleep(5).then(onCharge)) },
  }).createMachine({
    id: "payment",
    initial: "charging",
    states: {
      charging: { invoke: { src: "charge", onDone: "cooling" } },
      cooling: {
        after: { [DAY]: { target: "cleared", actions: sendParent({ type: "cleared" }) } },
      },
      cleared: {},
    },
  });
  return setup({ actors: { payment } }).createMachine({
    id: "order",
    context: { clearedAt: null },
    initial: "open",
    states: {
      open: { on: { pay: "paying" } },
      paying: {
        invoke: { id: "payment", src: "payment" },
        on: { cleared: { actions: assign({ clearedAt: () => Date.now() }) }, cancel: "open" },
        after: { [2 * DAY]: "closed" },
      },
      closed: {},
    },
  });
}
