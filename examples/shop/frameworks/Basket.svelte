<script>
  import { actorAsk, actorSubscribe } from "/greenroom/svelte.js";
  import { money } from "../ui/money.js";

  const { basket } = $props();
  const lines = $derived(actorSubscribe(basket, "lines"));
  const total = $derived(actorSubscribe(basket, "total"));
  const add = $derived(actorAsk(basket, "add"));
  const remove = $derived(actorAsk(basket, "remove"));
</script>

<h2>Svelte</h2>
<button type="button" onclick={() => add.call("fern")}>Add a fern</button>
<ul class="lines">
  {#each $lines ?? [] as { id, name, quantity } (id)}
    <li>
      <span>{quantity} × {name}</span>
      <button type="button" class="quiet" aria-label="One less {name}" onclick={() => remove.call(id)}>−</button>
    </li>
  {/each}
</ul>
<p class="total">Total <strong>{money($total ?? 0)}</strong></p>
