<script>
  import { actorSubscribe, getDurableActors } from "@greenroom/actors/svelte";
  import { text } from "./text.js";

  export let given;
  const actors = getDurableActors();
  $: ref = actors.ref("holder", $given.id, { input: $given.input });
  $: value = actorSubscribe(ref, "t");
  $: $given.expose(ref);
</script>

{text($value)}
