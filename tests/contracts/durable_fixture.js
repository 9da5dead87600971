/**
 * Checks a store that holds the rows of tests/fixtures/durable_format_1.json. `library` is the main
 * and durable entries, so that this also runs in a page.
 */
export async function checkFixture({ defineActor, durableActors }, store) {
  const Order = defineActor({
    state: () => ({ items: new Map(), log: [] }),
    version: 3,
    asks: {
      note: (c, entry) => c.set({ log: [...c.state.log, [entry, c.caller?.id]] }),
      describe: (c) => [c.key, c.input, [...c.state.items], c.state.log, c.schedule.cancel("far")],
    },
  });
  const host = durableActors({ actors: { order: Order }, store });
  try {
    const ref = host.ref("order", ["acme", "u1"]);
    await ref.waitFor("log", (log) => log.length === 3, { timeoutMs: 20_000 });
    const [[description], [[failed]]] = [await ref.ask("describe"), await ref.failedMessages()];
    const got = JSON.stringify([description, failed]);
    const expected = JSON.stringify([
      [["acme", "u1"], { since: new Date(5) }, [["fern", 2]], [["stored", null], ["timer", null], [
        "queued",
        "u1",
      ]], true],
      {
        id: 7,
        asktype: "gone",
        payload: "aside",
        attempts: 5,
        error: { errcode: "UNSUPPORTED_ASK", errmsg: "No." },
      },
    ]);
    if (got !== expected) throw new Error(`Expected ${expected}, but got ${got}`);
  } finally {
    await host.close();
  }
}
