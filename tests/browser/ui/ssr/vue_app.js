import { createSSRApp, h } from "vue";
import {
  provideActorSystem,
  provideDurableActors,
  useActorError,
  useActorEvent,
  useActorRef,
  useActorSubscribe,
  useDurableActors,
} from "@greenroom/actors/vue";
import { rendered } from "./app.js";

const Basket = {
  setup() {
    const basket = useActorRef("shop", "basket");
    const [items, count] = [useActorSubscribe(basket, "items"), useActorSubscribe(basket, "count")];
    const room = useDurableActors().ref("room", "lobby");
    const [title, error] = [useActorSubscribe(room, "title"), useActorError(room, "title")];
    useActorEvent(room, "said", () => {});
    return () => [
      h("i", error.value?.errcode ?? title.value),
      h("b", rendered(count.value)),
      h("ul", items.value.map((item) => h("li", item))),
    ];
  },
};

export function createApp({ system, actors, snapshot }) {
  const app = createSSRApp(Basket);
  provideActorSystem(system, { app, snapshot });
  provideDurableActors(actors, { app });
  return app;
}
