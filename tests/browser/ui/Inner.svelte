<script>
  import { actorSubscribe, getActorSystem } from "@greenroom/actors/svelte";
  import { text } from "./text.js";

  const value = actorSubscribe(getActorSystem().actorOfChild("app", "a"), "t");
</script>

{text($value)}
