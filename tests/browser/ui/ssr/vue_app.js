import { createSSRApp, h } from "vue";
import { provideActorSystem, useActorRef, useActorSubscribe } from "@greenroom/actors/vue";
import { rendered } from "./app.js";

const Basket = {
  setup() {
    const basket = useActorRef("shop", "basket");
    const [items, count] = [useActorSubscribe(basket, "items"), useActorSubscribe(basket, "count")];
    return () => [h("b", rendered(count.value)), h("ul", items.value.map((item) => h("li", item)))];
  },
};

export function createApp({ system, snapshot }) {
  const app = createSSRApp(Basket);
  provideActorSystem(system, { app, snapshot });
  return app;
}
