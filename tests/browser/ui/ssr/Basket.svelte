<script>
  import { actorError, actorSubscribe, getActorSystem, getDurableActors, onActorEvent } from "@greenroom/actors/svelte";
  import { rendered } from "./app.js";

  const basket = getActorSystem().actorOfChild("shop", "basket");
  const [items, count] = [actorSubscribe(basket, "items"), actorSubscribe(basket, "count")];
  const room = getDurableActors().ref("room", "lobby");
  const [title, error] = [actorSubscribe(room, "title"), actorError(room, "title")];
  onActorEvent(room, "said", () => {});
</script>

<i>{$error?.errcode ?? $title}</i>
<b>{rendered($count)}</b>
<ul>{#each $items as item}<li>{item}</li>{/each}</ul>
