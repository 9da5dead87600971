import { defineActor } from "/greenroom/index.js";
import { PRODUCTS } from "./products.js";

function linesOf({ quantities }) {
  return PRODUCTS.filter(({ id }) => quantities[id]).map(({ id, name, price }) => (
    { id, name, quantity: quantities[id], price: price * quantities[id] }
  ));
}

function sum(state, field) {
  return linesOf(state).reduce((total, line) => total + line[field], 0);
}

function change(c, id, by) {
  const { [id]: before = 0, ...others } = c.state.quantities;
  c.set({ quantities: before + by > 0 ? { ...others, [id]: before + by } : others });
}

export const Basket = defineActor({
  state: () => ({ quantities: {} }),
  computed: {
    lines: linesOf,
    count: (state) => sum(state, "quantity"),
    total: (state) => sum(state, "price"),
  },
  asks: {
    add(c, id) {
      if (!PRODUCTS.some((product) => product.id === id)) {
        return c.fail("UNKNOWN_PRODUCT", `We do not sell "${id}".`);
      }
      change(c, id, 1);
    },
    remove: (c, id) => change(c, id, -1),
    quote: (c) => ({ lines: linesOf(c.state), total: sum(c.state, "price") }),
    /** Takes out what was paid for, and leaves what was added during the payment. */
    settle: (c, lines) => lines.forEach(({ id, quantity }) => change(c, id, -quantity)),
  },
});
