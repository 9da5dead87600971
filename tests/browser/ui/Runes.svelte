<script>
  import { actorSubscribe } from "@greenroom/actors/svelte";
  import { text } from "./text.js";

  const { given } = $props();
  const held = $state({ system: $given.system, ref: $given.system.actorOfChild("app", "a"), draft: { tags: [{ name: "x" }] } });
  const value = $derived(actorSubscribe(held.ref, "t"));
  $given.expose(held);
</script>

{text($value)}
