// The actors of live.js. The library is passed in, so that this also runs in a page or a Worker.

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function liveActors({ defineActor, atomic, collection, live }) {
  const counted = (c, name) => c.vars.runs[name] = (c.vars.runs[name] ?? 0) + 1;
  const shared = {
    state: () => ({ a: 0, b: 0, other: 0, members: ["ann"] }),
    vars: () => ({ runs: {}, wake: Math.random() }),
    data: { lines: collection() },
    asks: {
      set: (c, patch) => c.set(patch),
      say: (c, text) => c.data.lines.append({ by: c.caller?.id, text }),
      put: (c, [key, text]) => c.data.lines.put(key, { text }),
      /** Keeps `a`, `b` and the number of lines the same. */
      step: atomic((c) => {
        c.set({ a: c.state.a + 1, b: c.state.b + 1 });
        c.data.lines.append({ text: "step" });
        return c.state.a;
      }),
      runs: (c, name) => c.vars.runs[name] ?? 0,
      wake: (c) => c.vars.wake,
      plain: (c) => c.state.a,
      sum: live((c, { times = 1, plus = 0 } = {}) => (counted(c, "sum"), c.state.a * times + plus)),
      latest: live(async (c, limit) => {
        counted(c, "latest");
        const { items } = await c.data.lines.list({ reverse: true, limit });
        return items.map(({ value }) => value.text);
      }),
      even: live((c) => c.state.a % 2 ? c.fail("ODD", "It is odd.", c.state.a) : c.state.a),
      throws: live((c) => {
        if (c.state.a === 0) throw new Error("The password is fern.");
        return "fine";
      }),
      slowly: live(async (c, ms) => {
        const { a } = c.state;
        await pause(ms);
        const count = await c.data.lines.count();
        return [a, c.state.b, count];
      }),
      writes: live((c, what) => {
        const ways = {
          set: () => c.set({ a: 9 }),
          data: () => c.data.lines.append({}),
          schedule: () => c.schedule.after(0, "set", { a: 9 }),
          erase: () => c.erase(),
        };
        return ways[what]();
      }),
      /** Reads the caller only once `a` is set, and only after an await. */
      mine: live(async (c) => {
        counted(c, "mine");
        await c.data.lines.count();
        return c.state.a ? `${c.caller.id} ${c.state.a}` : "nobody's";
      }),
      present: live((c) => c.connections.map(({ caller }) => caller.id).sort()),
    },
  };
  return {
    room: defineActor(shared),
    drowsy: defineActor({ ...shared, idleMs: 30 }),
    club: defineActor({
      ...shared,
      create: "explicit",
      authorize: (c, { caller, action, name, payload }) =>
        c.state.members.includes(caller.id) && payload?.times !== 13 &&
        !(name === "even" && action === "ask") && !(name === "latest" && action === "subscribe"),
    }),
  };
}
