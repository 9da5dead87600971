<script>
  import { setActorSystem } from "@greenroom/actors/svelte";
  import Basket from "./Basket.svelte";

  export let system;
  export let snapshot = {};
  setActorSystem(system, snapshot);
</script>

<Basket />
