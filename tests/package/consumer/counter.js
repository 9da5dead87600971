/** Runs an actor through the given entries, and returns a line that says what happened. */
export async function count({ Actor, ActorSystem, defineActor }, { ActorTestHarness }, { dedupe }) {
  const Counter = defineActor({
    state: () => ({ count: 0 }),
    asks: { add: (c, amount) => c.set({ count: c.state.count + amount }) },
  });
  // The harness comes from another entry, and accepts only an actor of its own copy of the core.
  const harness = new ActorTestHarness(new Counter());
  harness.system.use(dedupe());
  await Promise.all([harness.ask("add", 2), harness.ask("add", 2), harness.ask("add", 3)]);
  const shared = harness.system instanceof ActorSystem && new Counter() instanceof Actor;
  return `count ${harness.retained("count")}, one core ${shared}`;
}
