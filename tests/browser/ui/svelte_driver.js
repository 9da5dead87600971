import { writable } from "svelte/store";
import ask from "./Ask.svelte";
import durable from "./Durable.svelte";
import provided from "./Provided.svelte";
import query from "./Query.svelte";
import rows from "./Rows.svelte";
import status from "./Status.svelte";
import { nextTask } from "./text.js";
import value from "./Value.svelte";

/** `start(Component, options)` mounts in one Svelte version's way, and returns how to unmount. */
export function svelteDriver(start, components, tests) {
  return {
    mount(kind, target, props) {
      const given = writable(props);
      const unmount = start(
        { ask, durable, provided, query, rows, status, value, ...components }[kind],
        {
          target,
          props: { given },
        },
      );
      return { update: (changes) => given.update((old) => ({ ...old, ...changes })), unmount };
    },
    flush: nextTask,
    tests,
  };
}
