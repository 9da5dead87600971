import { defineWorkflow } from "../../core/workflow/mod.ts";
import { defineActor, event } from "../../mod.ts";

/** The actors of tests/fixtures/workflow_format_1.json, which was stored while the step "ship" failed. */
export function fixtureActors(log, shipping) {
  const Order = defineWorkflow({
    state: () => ({ rounds: 0 }),
    signals: { note: event() },
    async run(w, items) {
      const charge = await w.step("charge", () => (log.push("charge"), new Date(0)), {
        undo: (charge) => log.push(charge),
      });
      w.tell("tell", w.ref("stock", "s"), "take");
      const taken = await w.ask("ask", w.ref("stock", "s"), "take");
      const { value: note } = await w.race("race", {
        note: (w) => w.receive("first", "note"),
        late: (w) => w.sleep("day", 86_400_000),
      });
      const shipped = await w.loop("loop", 0, async (w, round) => {
        w.set({ rounds: w.state.rounds + 1 });
        if (round < 2) return round + 1;
        const ship = ({ attempt, idempotencyKey }) =>
          shipping ? [attempt, idempotencyKey] : Promise.reject("Closed");
        return w.done(await w.step("ship", ship, { initialDelayMs: 30_000 }));
      });
      throw w.fail("RETURNED", "", [
        items,
        charge,
        taken,
        note,
        await w.receive("second", "note"),
        shipped,
        w.state,
      ]);
    },
  });
  const Stock = defineActor({
    state: () => ({ taken: 0 }),
    asks: { take: (c) => (c.set({ taken: c.state.taken + 1 }), c.state.taken) },
  });
  return { order: Order, stock: Stock };
}
