<script setup>
import { useActorAsk, useActorSubscribe } from "/greenroom/vue.js";
import { money } from "../ui/money.js";

const { basket } = defineProps(["basket"]);
const lines = useActorSubscribe(() => basket, "lines");
const total = useActorSubscribe(() => basket, "total");
const add = useActorAsk(() => basket, "add");
const remove = useActorAsk(() => basket, "remove");
</script>

<template>
  <h2>Vue</h2>
  <button type="button" @click="add.call('calathea')">Add a calathea</button>
  <ul class="lines">
    <li v-for="{ id, name, quantity } in lines" :key="id">
      <span>{{ quantity }} × {{ name }}</span>
      <button type="button" class="quiet" :aria-label="`One less ${name}`" @click="remove.call(id)">−</button>
    </li>
  </ul>
  <p class="total">Total <strong>{{ money(total ?? 0) }}</strong></p>
</template>
