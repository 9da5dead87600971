<script>
  import { actorSubscribe, getActorSystem } from "@greenroom/actors/svelte";
  import { rendered } from "./app.js";

  const basket = getActorSystem().actorOfChild("shop", "basket");
  const [items, count] = [actorSubscribe(basket, "items"), actorSubscribe(basket, "count")];
</script>

<b>{rendered($count)}</b>
<ul>{#each $items as item}<li>{item}</li>{/each}</ul>
