import { defineActor } from "/greenroom/index.js";

/** Each tab has a name. An actor's code runs only in the hosting tab, so there this is the host's. */
export const TAB_NAME = crypto.randomUUID().slice(0, 4).toUpperCase();

export const Host = defineActor({
  state: () => ({ name: "" }),
  init: (c) => c.set({ name: TAB_NAME }),
});
