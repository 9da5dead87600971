<script>
  import { setDurableActors } from "@greenroom/actors/svelte";
  import Keyed from "./Keyed.svelte";

  export let given;
  setDurableActors($given.actors);
</script>

<Keyed {given} />
