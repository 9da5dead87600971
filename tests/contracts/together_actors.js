/** The host options that the contract in together.js needs. */
export const TOGETHER_OPTIONS = { queue: { initialDelayMs: 20, maxAttempts: 3 } };

/** Its actors. A page, a Worker and a server each give their own copy of the main entry. */
export function togetherActors({ atomic, defineActor, event }) {
  const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const pid = () => globalThis.process.pid;

  /** Keeps what it is told. */
  const Log = defineActor({
    state: (first) => ({ lines: first === undefined ? [] : [first] }),
    asks: {
      note: (c, line) => c.set({ lines: [...c.state.lines, line] }),
      lines: (c) => c.state.lines,
    },
  });

  const Peer = defineActor({
    state: () => ({ heard: 0 }),
    vars: () => ({ wake: Math.random() }),
    idleMs: 50,
    asks: {
      tell(c, { type = "log", to, lines, input }) {
        for (const line of lines) c.ref(type, to, { input }).tell("note", line);
      },
      tellAndFail: atomic(async (c, to) => {
        c.ref(Log, to).tell("note", "taken back");
        await wait(1);
        return c.fail("NO");
      }),
      tellAndErase(c, { to, lines }) {
        for (const line of lines) c.ref(Log, to).tell("note", line);
        c.erase();
        return "bye";
      },
      bounce(c, { other, left }) {
        c.set({ heard: c.state.heard + 1 });
        if (left) c.ref(Peer, other).tell("bounce", { other: c.key, left: left - 1 });
      },
      follow: async (c, { to, input }) => (await c.ref(Log, to, { input }).waitFor("lines"))[0],
      pid,
      tellSelf: (c) => c.self.tell("bounce", { left: 0 }),
      /** Asks along the path, and gives the first error's code. */
      async pass(c, { path: [next, ...path], pauseMs = 0 }) {
        if (next === undefined) return "end";
        await wait(pauseMs);
        const [data, error] = await c.ref(Peer, next).ask("pass", { path });
        return error?.errcode ?? data;
      },
      about: (c) => ({ type: c.type, key: c.key, wake: c.vars.wake, caller: c.caller?.id }),
      plan(c) {
        c.schedule.every(7_200_000, "about");
        c.schedule.at(Date.UTC(2100, 0, 1), "about", new Set([1]));
        c.schedule.cancel(c.schedule.after(60_000, "about"));
        c.schedule.after(3_600_000, "bounce", { left: 0 });
      },
      planned: (c) => c.schedule.list(),
    },
  });

  const Board = defineActor({
    create: "explicit",
    idleMs: 50,
    state: ({ log }) => ({ log, members: [], secret: "" }),
    events: { said: event() },
    authorize: (c, { caller, action, name, payload }) =>
      action === "create" ? payload.log !== "refused" : c.state.members.includes(caller.id) &&
        (caller.id === c.state.members[0] || (action !== "destroy" && name !== "remove")),
    async onCreate(c) {
      c.set({ members: [c.caller.id] });
      c.ref(Log, c.state.log).tell("note", "created");
      await wait(1);
      if (c.input.fails) return c.fail("NO_ROOM");
    },
    onErase: (c) => c.ref(Log, c.state.log).tell("note", `erased with ${c.state.members}`),
    asks: {
      invite: (c, id) => c.set({ members: [...c.state.members, id] }),
      /** Writes the secret first, in the same commit. */
      remove(c, [id, secret]) {
        c.set({ secret });
        c.publish("said", secret);
        c.set({ members: c.state.members.filter((member) => member !== id) });
      },
      write: (c, secret) => (c.set({ secret }), c.publish("said", secret)),
      read: (c) => c.state.secret,
      busy: (_, ms) => wait(ms),
      whisper: (c, text) => c.connections.forEach((one) => one.publish("said", text)),
      present: (c) => c.connections.map(({ caller }) => caller.id).sort(),
    },
  });

  /** Made by its first use, which only the one whom its input names may make. */
  const Diary = defineActor({
    state: (owner) => ({ owner, text: "" }),
    authorize: (c, { caller }) => caller.id === c.state.owner,
    asks: { write: (c, text) => c.set({ text }) },
  });

  const Lobby = defineActor({
    state: () => ({ round: 0 }),
    vars: () => ({ wake: Math.random() }),
    events: { whisper: event() },
    idleMs: 50,
    asks: {
      wake: (c) => c.vars.wake,
      name(c, name) {
        if (!c.connection) return c.fail("NOT_CONNECTED");
        c.connection.state = { name, moves: 0 };
      },
      move: (c) => void c.connection.state.moves++,
      nameAndFail: atomic((c) => {
        c.connection.state.name = "taken back";
        c.connection.publish("whisper", "taken back");
        c.connection.close();
        return c.fail("NO");
      }),
      who: (c) =>
        c.connections.map(({ caller, state }) => [caller.id, state?.name, state?.moves]).sort(),
      whisper(c, [id, text]) {
        c.set({ round: c.state.round + 1 });
        c.connections.find(({ caller }) => caller.id === id).publish("whisper", text);
        c.publish("whisper", "to all");
      },
      kick: (c, id) => c.connections.find(({ caller }) => caller.id === id).close("Kicked."),
    },
  });

  const Greeter = defineActor({
    state: () => ({ left: [] }),
    events: { welcome: event() },
    idleMs: 50,
    onConnect: atomic((_, connection) => {
      connection.state = `seat of ${connection.caller.id}`;
      connection.publish("welcome", connection.caller.id);
    }),
    onDisconnect: (c, { state }) => c.set({ left: [...c.state.left, state] }),
  });

  /** A bank's account, with no bookkeeping of its own. */
  const Account = defineActor({
    state: () => ({ balance: 1_000, paid: 0, received: 0 }),
    asks: {
      pay: atomic((c, { to, amount }) => {
        if (amount > c.state.balance) return c.fail("NO_FUNDS");
        c.set({ balance: c.state.balance - amount, paid: c.state.paid + 1 });
        c.ref(Account, to).tell("credit", amount);
      }),
      credit: atomic((c, amount) =>
        c.set({ balance: c.state.balance + amount, received: c.state.received + 1 })
      ),
      pid,
      books: (c) => c.state,
    },
  });

  return {
    log: Log,
    peer: Peer,
    board: Board,
    diary: Diary,
    lobby: Lobby,
    greeter: Greeter,
    account: Account,
    vault: defineActor({
      create: "explicit",
      state: () => ({ lines: [] }),
      asks: { note: (c, line) => c.set({ lines: [...c.state.lines, line] }) },
    }),
  };
}
