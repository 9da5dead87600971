<script>
  import { setActorSystem } from "@greenroom/actors/svelte";
  import Inner from "./Inner.svelte";

  export let given;
  setActorSystem($given.system);
</script>

<Inner />
