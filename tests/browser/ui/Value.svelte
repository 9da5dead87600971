<script>
  import { actorSubscribe } from "@greenroom/actors/svelte";
  import { text } from "./text.js";

  export let given;
  $: source = $given.source;
  $: topic = $given.topic;
  $: value = actorSubscribe(source, topic);

  let first = true;
  function rendered(shown) {
    $given.onRender(shown);
    if (first) queueMicrotask(() => $given.afterRead?.());
    first = false;
    return shown;
  }
</script>

{rendered(text($value))}
