import { createSSRApp, h } from "vue";
import {
  provideActorSystem,
  provideDurableActors,
  useActorError,
  useActorEvent,
  useActorQuery,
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
    const [latest, last] = [useActorQuery(room, "latest", 1), useActorQuery(basket, "last")];
    return () => [
      h("i", error.value?.errcode ?? title.value),
      h("q", latest.data.value),
      h("s", last.data.value ?? "loading"),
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
