import { defineActor } from "/greenroom/index.js";

const never = new Promise(() => {});

export const Counter = defineActor({
  state: (count = 0) => ({ count }),
  concurrent: ["never"],
  asks: {
    add(c, amount) {
      c.set({ count: c.state.count + amount });
      return c.state.count;
    },
    echo: (_, value) => value,
    never: () => never,
    uncaught: () => (setTimeout(() => JSON.parse("{")), never),
    exit: () => (close(), never),
  },
});
