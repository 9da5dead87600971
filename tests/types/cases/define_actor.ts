import {
  type ActorResult,
  ActorSystem,
  type AsksOf,
  defineActor,
  event,
  type IActorRef,
  type TopicsOf,
} from "@greenroom/actors";
import { same } from "./same.js";

export interface Item {
  price: number;
}

// Exported, so that its type has to be one that a declaration file can name.
export const Basket = defineActor({
  state: () => ({ items: [] as Item[], note: "" }),
  computed: { total: (s) => s.items.reduce((sum, item) => sum + item.price, 0) },
  events: { paid: event<{ orderId: string }>(), emptied: event() },
  concurrent: ["pay"],
  init(c) {
    c.schedule.every(1_000, "empty");
    // @ts-expect-error: no such ask
    c.schedule.after(1_000, "emtpy");
  },
  asks: {
    add(c, item: Item) {
      c.set({ items: [...c.state.items, item] });
      // @ts-expect-error: wrong value
      c.set({ note: 1 });
      // @ts-expect-error: computed
      c.set({ total: 1 });
      // @ts-expect-error: state changes through set
      c.state.note = "";
      // @ts-expect-error: no such ask
      c.schedule.after(1_000, "emtpy");
      return c.state.items.length;
    },
    async pay(c) {
      if (c.state.items.length === 0) return c.fail("EMPTY", "The basket is empty");
      c.publish("paid", { orderId: await Promise.resolve("1") });
      // @ts-expect-error: wrong payload
      c.publish("paid", { orderId: 1 });
      // @ts-expect-error: missing payload
      c.publish("paid");
      // @ts-expect-error: no such event
      c.publish("payed");
    },
    empty(c) {
      c.publish("emptied");
      // @ts-expect-error: this event has no payload
      c.publish("emptied", 1);
    },
    find: (c, price?: number) =>
      c.state.items.find((item) => item.price === price) ?? c.fail("NONE"),
    loose: (_, payload) => same<unknown>()(payload),
  },
});

const system = new ActorSystem();
export const basket = system.registerChild("shop", "basket", new Basket());

same<ActorResult<number>>()(await basket.ask("add", { price: 1 }));
same<ActorResult<undefined>>()(await basket.ask("pay"));
same<ActorResult<Item>>()(await basket.ask("find"));
basket.ask("find", 1);
// @ts-expect-error: wrong name
basket.ask("ad", { price: 1 });
// @ts-expect-error: wrong payload
basket.ask("add", { price: "1" });
// @ts-expect-error: missing payload
basket.ask("add");
// @ts-expect-error: takes no payload
basket.ask("pay", 1);

same<number | undefined>()(basket.peek("total"));
same<Item[] | undefined>()(basket.peek("items"));
basket.subscribe("paid", (_, paid) => same<{ orderId: string }>()(paid));
// @ts-expect-error: wrong topic
basket.subscribe("totl", () => {});

export const named: IActorRef<AsksOf<typeof Basket>, TopicsOf<typeof Basket>> = basket;
same<typeof basket>()(
  system.actorOfChild<AsksOf<typeof Basket>, TopicsOf<typeof Basket>>("a", "b"),
);
// @ts-expect-error: takes no input
new Basket(1);

// The order of the keys does not matter.
const Greeter = defineActor({
  asks: { greet: (c, name: string) => c.input.greeting + c.state.mark + name },
  computed: { length: (s) => s.mark.length },
  state: (input: { greeting: string }) => ({ mark: input.greeting.slice(-1) }),
});
const greeter = system.registerChild("app", "greeter", new Greeter({ greeting: "Hi" }));
same<ActorResult<string>>()(await greeter.ask("greet", "you"));
same<number | undefined>()(greeter.peek("length"));
// @ts-expect-error: needs its input
new Greeter();

const Stateless = defineActor({ asks: { ping: () => "pong" } });
// @ts-expect-error: it has no topics
system.registerChild("app", "stateless", new Stateless()).peek("ping");
// @ts-expect-error: no such ask
defineActor({ concurrent: ["pong"], asks: { ping: () => "pong" } });
