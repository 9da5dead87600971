<script>
  import { setActorSystem, setDurableActors } from "@greenroom/actors/svelte";
  import Basket from "./Basket.svelte";

  export let system;
  export let actors;
  export let snapshot = {};
  setActorSystem(system, snapshot);
  setDurableActors(actors);
</script>

<Basket />
