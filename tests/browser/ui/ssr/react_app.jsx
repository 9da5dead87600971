import {
  ActorProvider,
  useActorError,
  useActorEvent,
  useActorQuery,
  useActorRef,
  useActorSelector,
  useActorSubscribe,
  useDurableActors,
} from "@greenroom/actors/react";
import { rendered } from "./app.js";

function Basket() {
  const basket = useActorRef("shop", "basket");
  const items = useActorSelector(basket, "items", (items) => [...items]);
  const room = useDurableActors().ref("room", "lobby");
  const [title, error] = [useActorSubscribe(room, "title"), useActorError(room, "title")];
  useActorEvent(room, "said", () => {});
  return (
    <>
      <i>{error?.errcode ?? title}</i>
      <q>{useActorQuery(room, "latest", 1).data}</q>
      <s>{useActorQuery(basket, "last").data ?? "loading"}</s>
      <b>{rendered(useActorSubscribe(basket, "count"))}</b>
      <ul>{items.map((item) => <li key={item}>{item}</li>)}</ul>
    </>
  );
}

export function App(props) {
  return (
    <ActorProvider {...props}>
      <Basket />
    </ActorProvider>
  );
}
