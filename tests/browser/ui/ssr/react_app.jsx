import {
  ActorProvider,
  useActorRef,
  useActorSelector,
  useActorSubscribe,
} from "@greenroom/actors/react";
import { rendered } from "./app.js";

function Basket() {
  const basket = useActorRef("shop", "basket");
  const items = useActorSelector(basket, "items", (items) => [...items]);
  return (
    <>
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
