<script>
  import { actorAsk } from "@greenroom/actors/svelte";
  import { askText } from "./text.js";

  export let given;
  $: binding = actorAsk($given.target, "go");
  $: ({ loading, data, error } = binding);
  $: $given.expose(binding);
</script>

{askText($loading, $data, $error)}
