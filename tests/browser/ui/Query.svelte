<script>
  import { derived } from "svelte/store";
  import { actorQuery } from "@greenroom/actors/svelte";
  import { askText } from "./text.js";

  export let given;
  const payload = derived(given, ({ payload }) => payload);
  const { loading, data, error } = actorQuery($given.source, "sum", payload);
</script>

{askText($loading, $data, $error)}
