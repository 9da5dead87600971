// What every durable host must do with together_actors.js. Plain JavaScript with no imports, so that
// it also runs in a page. Each test gets `as(id)`, whose `ref` acts as that caller, and a key of its own.

export function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

export async function data(reply) {
  const [value, error] = await reply;
  if (error) throw new Error(`${error.errcode}: ${error.errmsg}`);
  return value;
}

const code = async (reply) => (await reply)[1]?.errcode;

/** Waits until `read` gives the value. `everyMs` leaves an actor the time to fall asleep. */
export async function becomes(read, expected, everyMs = 5) {
  for (const deadline = Date.now() + 20_000;;) {
    try {
      return equal(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, everyMs));
    }
  }
}

function record(ref, topic) {
  const values = [];
  ref.subscribe(topic, (_, value) => void values.push(value));
  return values;
}

const linesOf = (as, key) => () => data(as("u").ref("log", key).ask("lines"));
const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index);

async function sleeps(wakeOf) {
  const before = await wakeOf();
  await becomes(async () => await wakeOf() !== before, true, 150);
}

async function boardOf(as, key, ...members) {
  const owner = as("ann").ref("board", key);
  await data(owner.create({ log: key }));
  for (const member of members) await data(owner.ask("invite", member));
  return owner;
}

export const togetherContract = {
  async "tells arrive once and in order, and create their receiver with its input"(as, key) {
    const peer = as("u").ref("peer", key);
    await Promise.all(
      range(6).map((batch) =>
        data(peer.ask("tell", { to: key, lines: range(100, batch * 100), input: "first" }))
      ),
    );
    await becomes(async () => await data(as("u").ref("log", key).exists()), true);
    await becomes(linesOf(as, key), ["first", ...range(600)]);
  },

  async "an atomic handler that fails has told nothing"(as, key) {
    const peer = as("u").ref("peer", key);
    equal(await code(peer.ask("tellAndFail", key)), "NO");
    await data(peer.ask("tell", { to: key, lines: ["kept"] }));
    await becomes(linesOf(as, key), ["kept"]);
  },

  async "two actors tell each other freely, and one tells itself"(as, key) {
    const [one, other] = [`${key} a`, `${key} b`].map((key) => as("u").ref("peer", key));
    await Promise.all([
      one.ask("bounce", { other: `${key} b`, left: 9 }),
      other.ask("bounce", { other: `${key} a`, left: 9 }),
      one.ask("tellSelf"),
    ]);
    const heard = [record(one, "heard"), record(other, "heard")];
    await becomes(() => heard.map((values) => values.at(-1)), [11, 10]);
  },

  async "what a sender has told outlives it, and the next of its key is heard too"(as, key) {
    const peer = as("u").ref("peer", key);
    equal(await data(peer.ask("tellAndErase", { to: key, lines: [1, 2] })), "bye");
    equal(await data(peer.exists()), false);
    await data(peer.ask("tell", { to: key, lines: [3] }));
    await data(peer.destroy());
    await data(peer.ask("tell", { to: key, lines: [4] }));
    await becomes(linesOf(as, key), [1, 2, 3, 4]);
  },

  async "a tell that cannot be delivered is set aside, holds up no other, and can be resent"(
    as,
    key,
  ) {
    const peer = as("u").ref("peer", key);
    await data(peer.ask("tell", { type: "vault", to: [key, "x"], lines: ["lost?"] }));
    await data(peer.ask("tell", { to: key, lines: ["other"] }));
    await becomes(linesOf(as, key), ["other"]);
    await becomes(async () => (await data(peer.failedMessages())).length, 1);
    const [{ id, asktype, payload, to, error }] = await data(peer.failedMessages());
    equal([asktype, payload, to, error.errcode], [
      "note",
      "lost?",
      { type: "vault", key: [key, "x"] },
      "ACTOR_NOT_FOUND",
    ]);
    const vault = as("u").ref("vault", [key, "x"]);
    await data(vault.create());
    equal(await data(peer.resend(id)), true);
    equal(await data(vault.waitFor("lines", (lines) => lines.length)), ["lost?"]);
    equal(await data(peer.failedMessages()), []);
  },

  async "an actor's subscription creates another with its input"(as, key) {
    const lines = as("u").ref("peer", key).ask("follow", { to: key, input: "first" });
    equal(await data(lines), ["first"]);
  },

  async "a cycle of asks is a DEADLOCK, and a chain is not"(as, key) {
    const [a, b, c] = ["a", "b", "c"].map((name) => `${key} ${name}`);
    const pass = (first, path, pauseMs) =>
      data(as("u").ref("peer", first).ask("pass", { path, pauseMs }));
    equal(await pass(a, [b, c]), "end");
    equal(await pass(a, [a]), "DEADLOCK");
    equal(await pass(a, [b, c, a]), "DEADLOCK");
    // Two asks that each hold what the other needs. Only one of them gives up.
    equal((await Promise.all([pass(a, [b], 300), pass(b, [a], 300)])).sort(), ["DEADLOCK", "end"]);
  },

  async "an actor knows its type, key and caller, and has new vars after each sleep"(as, key) {
    const peer = as("ann").ref("peer", [key, "x"]);
    const { wake: _, ...about } = await data(peer.ask("about"));
    equal(about, { type: "peer", key: [key, "x"], caller: "ann" });
    await sleeps(async () => (await data(peer.ask("about"))).wake);
  },

  async "schedule.list() has what is scheduled, soonest first"(as, key) {
    const peer = as("u").ref("peer", key);
    await data(peer.ask("plan"));
    const list = await data(peer.ask("planned"));
    equal(list.map(({ ask, every }) => [ask, every]), [
      ["bounce", undefined],
      ["about", 7_200_000],
      ["about", undefined],
    ]);
    equal([list[0].payload, [...list[2].payload], list[2].due], [{ left: 0 }, [1], 4102444800000]);
    await data(peer.destroy());
  },

  async "an explicit actor is made by create alone, and once"(as, key) {
    const vault = as("u").ref("vault", key);
    const refused = [vault.ask("note", 1), vault.send("note", 1), vault.destroy()];
    equal(await Promise.all(refused.map(code)), Array(3).fill("ACTOR_NOT_FOUND"));
    equal(await code(vault.waitFor("lines")), "ACTOR_NOT_FOUND");
    equal(await data(vault.exists()), false);
    const lines = record(vault, "lines");
    equal(await Promise.all([vault.create(), vault.create()].map(code)), [null, "ALREADY_EXISTS"]);
    equal(await data(vault.exists()), true);
    await becomes(() => lines, [[]]);
    await data(vault.destroy());
    await becomes(() => vault.peek("lines"), undefined);
    equal([await code(vault.ask("note", 1)), lines], ["ACTOR_NOT_FOUND", [[]]]);
  },

  async "onCreate and onErase run once each, and a failed onCreate leaves nothing"(as, key) {
    const board = as("ann").ref("board", key);
    equal(await code(board.create({ log: key, fails: true })), "NO_ROOM");
    equal(await code(board.create({ log: "refused" })), "FORBIDDEN");
    equal(await data(board.exists()), false);
    await boardOf(as, key, "bob");
    equal(await code(as("bob").ref("board", key).destroy()), "FORBIDDEN");
    await data(board.destroy());
    await becomes(linesOf(as, key), ["created", "erased with ann,bob"]);
    equal(await data(board.exists()), false);
  },

  async "a removed member gets nothing of the commit that removes them, or later"(as, key) {
    const owner = await boardOf(as, key, "bob");
    const bob = as("bob").ref("board", key);
    const [secrets, said, own] = [
      record(bob, "secret"),
      record(bob, "said"),
      record(owner, "secret"),
    ];
    await becomes(() => data(owner.ask("present")), ["ann", "bob"]);
    await data(owner.ask("write", "shared"));
    const ended = bob.waitFor("secret", () => false);
    await data(owner.ask("remove", ["bob", "private"]));
    equal(await code(ended), "FORBIDDEN");
    await data(owner.ask("write", "more"));
    await data(owner.ask("whisper", "psst"));
    equal(await code(bob.ask("read")), "FORBIDDEN");
    equal(await data(owner.ask("present")), ["ann"]);
    equal([secrets, said, bob.peek("secret")], [["", "shared"], ["shared"], undefined]);
    equal(own, ["", "shared", "private", "more"]);

    await data(owner.ask("invite", "bob"));
    await data(owner.ask("whisper", "back"));
    await becomes(() => [secrets, said], [["", "shared", "more"], ["shared", "back"]]);
  },

  async "a member who subscribes and asks at once gets that ask's event"(as, key) {
    const owner = await boardOf(as, key, "bob");
    const said = record(owner, "said");
    await data(owner.ask("write", "one"));
    await data(owner.ask("write", "two"));
    await becomes(() => said.at(-1), "two");
    equal(said, ["one", "two"]);
  },

  async "one who is invited later starts to receive, also after the board is made"(as, key) {
    const eve = as("eve").ref("board", key);
    const secrets = record(eve, "secret");
    equal(await code(eve.waitFor("secret")), "ACTOR_NOT_FOUND");
    const owner = await boardOf(as, key);
    await data(owner.ask("write", "one"));
    await becomes(() => code(eve.waitFor("secret")), "FORBIDDEN");
    await data(owner.ask("invite", "eve"));
    await data(owner.ask("write", "two"));
    await becomes(() => secrets, ["one", "two"]);
  },

  async "the rule does not wait in the mailbox, and holds for an ask that has waited there"(
    as,
    key,
  ) {
    const owner = await boardOf(as, key, "bob");
    const bob = as("bob").ref("board", key);
    await data(bob.ask("read"));
    let ended = false;
    const busy = owner.ask("busy", 700).then(() => ended = true);
    const removal = owner.ask("remove", ["bob", "private"]);
    // It follows those two on the same connection.
    await data(owner.exists());
    equal([await code(as("eve").ref("board", key).ask("read")), ended], ["FORBIDDEN", false]);
    equal(await code(bob.ask("read")), "FORBIDDEN");
    await Promise.all([busy, data(removal)]);
  },

  async "a refused request creates nothing, and an allowed one uses its own input"(as, key) {
    const eve = as("eve").ref("diary", key, { input: "ann" });
    const texts = record(eve, "text");
    const refused = [eve.ask("write", "x"), eve.send("write", "x"), eve.waitFor("text")];
    equal(await Promise.all(refused.map(code)), Array(3).fill("FORBIDDEN"));
    equal(await data(eve.exists()), false);
    const bob = as("bob").ref("diary", key, { input: "bob" });
    equal(await data(bob.waitFor("owner")), "bob");
    await data(bob.ask("write", "mine"));
    equal([await data(eve.exists()), texts], [true, []]);
  },

  async "connections keep their state through a sleep, until they end"(as, key) {
    const [ann, bob] = ["ann", "bob"].map((id) => as(id).ref("lobby", key));
    equal(await code(ann.ask("name", "Ann")), "NOT_CONNECTED");
    for (const ref of [ann, bob]) record(ref, "round");
    await data(ann.ask("name", "Ann"));
    await data(bob.ask("name", "Bob"));
    await data(ann.ask("move"));
    await sleeps(() => data(ann.ask("wake")));
    equal(await data(ann.ask("who")), [["ann", "Ann", 1], ["bob", "Bob", 0]]);
    bob.close();
    await becomes(() => data(ann.ask("who")), [["ann", "Ann", 1]]);
  },

  async "one connection is sent an event in order, and is closed"(as, key) {
    const [ann, bob] = ["ann", "bob"].map((id) => as(id).ref("lobby", key));
    const heard = [ann, bob].map((ref) => {
      const all = [];
      for (const topic of ["round", "whisper"]) {
        ref.subscribe(topic, (_, one) => void all.push(one));
      }
      return all;
    });
    await data(bob.ask("name", "Bob"));
    await data(ann.ask("name", "Ann"));
    equal(await code(bob.ask("nameAndFail")), "NO");
    await data(ann.ask("whisper", ["bob", "psst"]));
    await becomes(() => heard, [[0, 1, "to all"], [0, 1, "psst", "to all"]]);
    equal((await data(ann.ask("who")))[1], ["bob", "Bob", 0]);
    const ended = bob.waitFor("round", () => false);
    await data(ann.ask("kick", "bob"));
    const { errcode, errmsg } = (await ended)[1];
    equal([errcode, errmsg], ["DISCONNECTED", "Kicked."]);
    equal(await data(ann.ask("who")), [["ann", "Ann", 0]]);
  },

  async "the hooks get the connection, with its state"(as, key) {
    const [ann, bob] = ["ann", "bob"].map((id) => as(id).ref("greeter", key));
    const [welcomes, left] = [record(ann, "welcome"), record(ann, "left")];
    equal(await data(bob.waitFor("welcome")), "bob");
    await becomes(() => [welcomes, left.at(-1)], [["ann"], ["seat of bob"]]);
  },
};
