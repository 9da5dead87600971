import { defineActor, persistTo } from "/greenroom/index.js";
import { validated } from "/greenroom/validation.js";
import { Customer } from "./customer.js";
import { delay } from "./delay.js";

export const Payment = defineActor({
  state: ({ restarts }) => ({ status: "ready", restarts, customer: {} }),
  persist: persistTo({ storage: () => localStorage, key: "shop:customer", topics: ["customer"] }),
  concurrent: ["crash"],
  asks: {
    pay: validated(Customer, async (c, customer) => {
      const { basket } = c.input;
      c.set({ customer });
      const [quote, error] = await basket.ask("quote");
      if (error) return c.fail(error.errcode, error.errmsg);
      if (!quote.total) return c.fail("EMPTY", "The basket is empty.");
      c.set({ status: "charging" });
      try {
        await delay(900, c.signal);
      } catch {
        return c.fail("NOT_CHARGED", "The payment was cut short. Nothing was charged.");
      } finally {
        c.set({ status: "ready" });
      }
      await basket.ask("settle", quote.lines);
      return { total: quote.total, email: customer.email };
    }),
    crash(c) {
      c.set({ status: "restarting" });
      c.crash(new Error("Somebody pressed the red button."));
    },
  },
});
