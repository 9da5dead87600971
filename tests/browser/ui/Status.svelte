<script>
  import { derived } from "svelte/store";
  import { actorError, actorSubscribe, onActorEvent } from "@greenroom/actors/svelte";
  import { statusText } from "./text.js";

  export let given;
  let source;
  $: if (source !== $given.source) source = $given.source;
  $: value = actorSubscribe(source, "t");
  $: error = actorError(source, "t");
  const part = (name) => derived(given, (props) => props[name]);
  onActorEvent(part("source"), part("event"), (payload) => $given.onEvent?.(payload));
</script>

{statusText($value, $error)}
