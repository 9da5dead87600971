/**
 * A workflow with every kind of step, for tests that kill its host. Plain JavaScript, so that a page
 * can give its own copy of the library. tests/support/trips.ts has the service that it calls.
 */
export function tripActors({ atomic, defineActor, defineWorkflow, event }) {
  /** Resolves to the service's receipt. */
  async function call(service, trip, what, key) {
    const body = JSON.stringify({ trip, what, key, pid: globalThis.process?.pid });
    return await (await fetch(service, { method: "POST", body })).json();
  }
  const caller = (service, trip) => (what) => (step) =>
    call(service, trip, what, step.idempotencyKey);

  const Ledger = defineActor({
    state: () => ({ fares: [] }),
    asks: {
      charge: atomic(async (c, { service, fare }) => {
        c.set({ fares: [...c.state.fares, fare] });
        await call(service, c.key, "charge", c.key);
        return c.state.fares;
      }),
    },
  });

  /** Takes a room and signals its trip. Then it fails, and so gives the room back. */
  const Stay = defineWorkflow({
    async run(w, service) {
      const to = caller(service, w.key);
      const room = await w.step("room", to("room"), {
        undo: (room, step) => to(`free ${room}`)(step),
      });
      w.tell("notice", w.ref(Trip, w.key), "housed", room);
      throw w.fail("FLOODED");
    },
  });

  const Trip = defineWorkflow({
    state: () => ({ visited: [] }),
    signals: { town: event(), housed: event() },
    async run(w, { service, sleepMs }) {
      const to = caller(service, w.key);
      const ticket = await w.step("book", to("book"));
      await w.sleep("night", sleepMs);
      const fare = await w.loop("tour", 0, async (w, fare) => {
        const town = await w.receive("next", "town");
        if (town === "home") return w.done(fare);
        const receipt = await w.step("drive", to(`drive to ${town}`));
        w.set({ visited: [...w.state.visited, town] });
        return fare + receipt;
      });
      const [fares] = await w.ask("pay", w.ref(Ledger, w.key), "charge", { service, fare });
      const [room, [, error]] = await Promise.all([
        w.receive("room", "housed"),
        w.run("stay", w.ref(Stay, w.key), service),
      ]);
      await w.step("report", to("report"));
      return { ticket, fares, room, stay: error.errcode };
    },
  });

  return { trip: Trip, stay: Stay, ledger: Ledger };
}
