// What every kind of ref must do with live_actors.js. Plain JavaScript with no imports, so that it
// also runs in a page.

function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

async function data(reply) {
  const [value, error] = await reply;
  if (error) throw new Error(`${error.errcode}: ${error.errmsg}`);
  return value;
}

async function becomes(read, expected, everyMs = 2) {
  for (const deadline = Date.now() + 20_000;;) {
    try {
      return equal(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, everyMs));
    }
  }
}

/** `seen` has each result's data, or its error's code. */
function watcher(observe, ref, name, payload) {
  const [seen, errors] = [[], []];
  const stop = observe(ref, name, payload, ([value, error]) => {
    seen.push(error ? error.errcode : value);
    if (error) errors.push(error);
  });
  return { seen, errors, stop, shows: (expected) => becomes(() => seen.at(-1), expected) };
}

/** Each test gets a ref to a new `room`. */
export function liveContract(observe) {
  const watch = (...args) => watcher(observe, ...args);
  return {
    async "it can be asked, and by a reply its observers have the effect"(ref) {
      const [sum, latest] = [watch(ref, "sum", { times: 2 }), watch(ref, "latest", 2)];
      await Promise.all([sum.shows(0), latest.shows([])]);
      for (const n of [1, 2, 3]) {
        await data(ref.ask("set", { a: n }));
        equal(sum.seen.at(-1), 2 * n);
        await data(ref.ask("say", `${n}`));
        equal(latest.seen.at(-1)[0], `${n}`);
      }
      equal([sum.seen, latest.seen], [[0, 2, 4, 6], [[], ["1"], ["2", "1"], ["3", "2"]]]);
      equal(await data(ref.ask("latest", 1)), ["3"]);
    },

    async "a change that it did not read runs nothing, and the same result is not sent"(ref) {
      for (const text of "abcdef") await data(ref.ask("say", text));
      const [sum, latest] = [watch(ref, "sum", { times: 0 }), watch(ref, "latest", 2)];
      await Promise.all([sum.shows(0), latest.shows(["f", "e"])]);
      await data(ref.ask("set", { other: 1, a: 0 }));
      await data(ref.ask("put", [1, "A"]));
      equal([await data(ref.ask("runs", "sum")), await data(ref.ask("runs", "latest"))], [1, 1]);
      await data(ref.ask("set", { a: 1 }));
      equal([await data(ref.ask("runs", "sum")), sum.seen], [2, [0]]);
    },

    async "payloads with the same content share a run, which ends with its last observer"(ref) {
      const one = watch(ref, "sum", { times: 2, plus: 1 });
      const two = watch(ref, "sum", { plus: 1, absent: undefined, times: 2 });
      await Promise.all([one.shows(1), two.shows(1)]);
      one.stop();
      await data(ref.ask("set", { a: 1 }));
      equal([one.seen, two.seen, await data(ref.ask("runs", "sum"))], [[1], [1, 3], 2]);
      two.stop();
      await data(ref.ask("set", { a: 2 }));
      equal(await data(ref.ask("runs", "sum")), 2);
      const later = watch(ref, "sum", { times: 2, plus: 1 });
      await later.shows(5);
      equal(later.seen, [5]);
    },

    async "a failure is a result, and may be followed by a success"(ref) {
      const [even, throws] = [watch(ref, "even"), watch(ref, "throws")];
      await Promise.all([even.shows(0), throws.shows("HANDLER_ERROR")]);
      for (const a of [1, 2]) await data(ref.ask("set", { a }));
      equal([even.seen, throws.seen], [[0, "ODD", 2], ["HANDLER_ERROR", "fine"]]);
      equal(even.errors, [{ errcode: "ODD", errmsg: "It is odd.", errdata: 1 }]);
    },

    async "what cannot be observed gives an error"(ref) {
      for (const name of ["plain", "missing", "toString"]) {
        await watch(ref, name).shows("UNSUPPORTED_ASK");
      }
      await watch(ref, "sum", { times() {} }).shows("NOT_SERIALIZABLE");
      await watch(ref, "sum", { times: "x".repeat(20_000) }).shows("TOO_LARGE");
      await watch(ref, "sum").shows(0);
      equal(await data(ref.waitFor("a")), 0);
    },

    async "a write in it throws, whether it is asked or observed"(ref) {
      for (const what of ["set", "data", "schedule", "erase"]) {
        equal((await ref.ask("writes", what))[1]?.errcode, "HANDLER_ERROR");
        await watch(ref, "writes", what).shows("HANDLER_ERROR");
      }
      equal(await data(ref.ask("slowly", 0)), [0, 0, 0]);
    },

    async "under a stream of writes results keep coming, whole and in order"(ref) {
      const { seen, shows } = watch(ref, "slowly", 5);
      await shows([0, 0, 0]);
      const steps = [];
      const stream = setInterval(() => steps.push(data(ref.ask("step"))), 2);
      await becomes(() => seen.length > 3, true).finally(() => clearInterval(stream));
      await Promise.all(steps);
      await shows([steps.length, steps.length, steps.length]);
      seen.forEach(([a, b, count], at) => {
        equal([b, count, !at || a > seen[at - 1][0]], [a, a, true]);
      });
    },
  };
}

/** For durable hosts. Each test gets `as(id)`, whose `ref` acts as that caller, and a key of its own. */
export function liveCallersContract(observe) {
  const watch = (...args) => watcher(observe, ...args);
  return {
    async "callers share a run until it reads the caller, and again once it does not"(as, key) {
      const refs = ["ann", "bob", "cy"].map((id) => as(id).ref("room", key));
      const all = refs.map((ref) => watch(ref, "mine"));
      const show = (of) => Promise.all(["ann", "bob", "cy"].map((id, at) => all[at].shows(of(id))));
      await show(() => "nobody's");
      equal(await data(refs[0].ask("runs", "mine")), 1);
      for (const a of [1, 2, 0, 3]) {
        await data(refs[1].ask("set", { a }));
        await show((id) => a ? `${id} ${a}` : "nobody's");
      }
      equal(all[2].seen, ["nobody's", "cy 1", "cy 2", "nobody's", "cy 3"]);
      const late = watch(as("di").ref("room", key), "mine");
      await late.shows("di 3");
      equal(late.seen, ["di 3"]);
    },

    async "the actor's rule has to allow both the ask and the subscription"(as, key) {
      const ref = as("ann").ref("club", key);
      await data(ref.create());
      await watch(ref, "sum", { times: 12 }).shows(0);
      for (const [name, payload] of [["even"], ["latest", 1], ["sum", { times: 13 }]]) {
        const refused = watch(ref, name, payload);
        await refused.shows("FORBIDDEN");
        equal(refused.seen, ["FORBIDDEN"]);
      }
    },

    async "it follows the rule's verdict, and shows nothing of the change that refuses it"(
      as,
      key,
    ) {
      const ann = as("ann").ref("club", key);
      await data(ann.create());
      const bob = watch(as("bob").ref("club", key), "sum");
      await bob.shows("FORBIDDEN");
      await data(ann.ask("set", { a: 1, members: ["ann", "bob"] }));
      await bob.shows(1);
      await data(ann.ask("set", { a: 2, members: ["ann"] }));
      await bob.shows("FORBIDDEN");
      await data(ann.ask("set", { a: 1, members: ["ann", "bob"] }));
      await bob.shows(1);
      equal(bob.seen, ["FORBIDDEN", 1, "FORBIDDEN", 1]);
    },

    async "it does not create an explicit actor, and follows its creation and erasure"(as, key) {
      const ref = as("ann").ref("club", key);
      const sum = watch(ref, "sum");
      await sum.shows("ACTOR_NOT_FOUND");
      equal(await data(ref.exists()), false);
      await data(ref.create());
      await sum.shows(0);
      await data(ref.destroy());
      await sum.shows("ACTOR_NOT_FOUND");
      await data(ref.create());
      await sum.shows(0);
    },

    async "an erased actor is not made again for its observers"(as, key) {
      const ref = as("ann").ref("room", key);
      await data(ref.ask("set", { a: 5 }));
      const sum = watch(ref, "sum");
      await sum.shows(5);
      await data(ref.destroy());
      equal([sum.seen.at(-1), await data(ref.exists())], ["ACTOR_NOT_FOUND", false]);
      await data(ref.ask("set", { a: 1 }));
      equal(sum.seen.at(-1), 1);
    },

    async "the actor sleeps, a wake sends nothing, and nothing is missed"(as, key) {
      const ref = as("ann").ref("drowsy", key);
      const latest = watch(ref, "latest", 5);
      await latest.shows([]);
      for (const text of "ab") {
        const before = await data(ref.ask("wake"));
        await becomes(async () => await data(ref.ask("wake")) !== before, true, 120);
        await data(ref.ask("say", text));
        equal(latest.seen.at(-1)[0], text);
      }
      equal(latest.seen, [[], ["a"], ["b", "a"]]);
    },

    async "one that reads the connections follows them"(as, key) {
      const ann = watch(as("ann").ref("drowsy", key), "present");
      await ann.shows(["ann"]);
      const stop = as("bob").ref("drowsy", key).subscribe("a", () => {});
      await ann.shows(["ann", "bob"]);
      await new Promise((resolve) => setTimeout(resolve, 100));
      stop();
      await ann.shows(["ann"]);
    },
  };
}
