<svelte:options immutable />

<script>
  export let item;
  export let onRender;
  $: onRender(item.id);
</script>

{item.text}
