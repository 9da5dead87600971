import * as v from "valibot";
import { z } from "zod";
import { z as z3 } from "zod3";
import { type ActorResult, ActorSystem, defineActor, event } from "@greenroom/actors";
import {
  createValidationMiddleware,
  validated,
  ValidatedActor,
} from "@greenroom/actors/validation";
import { same } from "./same.js";

const Order = z.object({ count: z.string().transform(Number), gift: z.boolean().default(false) });
const even = {
  safeParse: (value: unknown) =>
    typeof value === "number" && value % 2 === 0
      ? { success: true, data: value }
      : { success: false, error: "Odd" },
};

const Shop = defineActor({
  state: () => ({ sold: 0 }),
  asks: {
    order: validated(Order, (c, order) => {
      same<{ count: number; gift: boolean }>()(order);
      // @ts-expect-error: wrong value
      c.set({ sold: "1" });
      return order.count > 9 ? c.fail("TOO_MANY") : c.state.sold + order.count;
    }),
    valibot: validated(v.pipe(v.string(), v.transform(Number)), (_, n) => Promise.resolve(n)),
    zod3: validated(z3.string().optional(), (_, text) => text),
    even: validated(even, (_, n) => n),
    plain: (c) => c.state.sold,
  },
});
const shop = new ActorSystem().registerChild("app", "shop", new Shop());

same<ActorResult<number>>()(await shop.ask("order", { count: "1" }));
same<ActorResult<number>>()(await shop.ask("valibot", "1"));
same<ActorResult<string | undefined>>()(await shop.ask("zod3"));
same<ActorResult<number>>()(await shop.ask("even", 2));
same<ActorResult<number>>()(await shop.ask("plain"));
// @ts-expect-error: callers give the input, not the output
shop.ask("order", { count: 1 });
// @ts-expect-error: wrong payload
shop.ask("valibot", 1);

const Alone = defineActor({
  state: () => ({ n: 0 }),
  asks: { add: validated(z.number(), (c, n) => c.state.n + n) },
});
same<ActorResult<number>>()(
  await new ActorSystem().registerChild("a", "b", new Alone()).ask("add", 1),
);

defineActor({ asks: { stateless: validated(z.number(), (c) => c.fail("NO")) } });
defineActor({
  state: (input: { rate: number }) => ({ n: input.rate }),
  events: { done: event<number>() },
  asks: {
    all: validated(z.number(), (c, n) => {
      c.publish("done", c.input.rate * n);
      c.schedule.after(1, "all", n);
      // @ts-expect-error: no such event
      c.publish("dne", n);
    }),
  },
});

export class Checked extends ValidatedActor {
  constructor() {
    super();
    this.defineAsk("order", Order, (order) => [same<number>()(order.count), null]);
    // @ts-expect-error: not a result
    this.defineAsk("even", even, (n) => n);
  }
}

new ActorSystem().use(
  createValidationMiddleware({ order: Order, even, text: v.string(), old: z3.number() }),
);
// @ts-expect-error: not a schema
createValidationMiddleware({ order: {} });
