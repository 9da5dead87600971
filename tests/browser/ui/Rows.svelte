<svelte:options immutable />

<script>
  import { actorSubscribe } from "@greenroom/actors/svelte";
  import Row from "./Row.svelte";

  export let given;
  const { source, onRender } = $given;
  const items = actorSubscribe(source, "t");
</script>

{#each $items as item (item.id)}<Row {item} {onRender} />{/each}
