import { defineActor } from "/greenroom/index.js";
import { delay } from "./delay.js";
import { PRODUCTS } from "./products.js";

export const Catalogue = defineActor({
  concurrent: ["search"],
  asks: {
    async search(c, query) {
      const words = query.toLowerCase().split(/\s+/).filter(Boolean);
      // Slow on purpose, so that there is time to cancel.
      if (words.length) await delay(700, c.signal);
      return PRODUCTS.filter(({ name, about }) =>
        words.every((word) => `${name} ${about}`.toLowerCase().includes(word))
      );
    },
  },
});
