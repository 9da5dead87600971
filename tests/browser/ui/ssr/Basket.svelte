<script>
  import { actorError, actorQuery, actorSubscribe, getActorSystem, getDurableActors, onActorEvent } from "@greenroom/actors/svelte";
  import { rendered } from "./app.js";

  const basket = getActorSystem().actorOfChild("shop", "basket");
  const [items, count] = [actorSubscribe(basket, "items"), actorSubscribe(basket, "count")];
  const room = getDurableActors().ref("room", "lobby");
  const [title, error] = [actorSubscribe(room, "title"), actorError(room, "title")];
  onActorEvent(room, "said", () => {});
  const [{ data: latest }, { data: last }] = [actorQuery(room, "latest", 1), actorQuery(basket, "last")];
</script>

<i>{$error?.errcode ?? $title}</i>
<q>{$latest}</q>
<s>{$last ?? "loading"}</s>
<b>{rendered($count)}</b>
<ul>{#each $items as item}<li>{item}</li>{/each}</ul>
