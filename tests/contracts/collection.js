// What collections must do on every store. Plain JavaScript with no imports, so that it also runs in a
// page. Each test gets `open`, as in store.js, and the main, durable and collection entries as one.

function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

/** Keys of every kind, in the order that IndexedDB gives them. */
export const ORDERED_KEYS = [
  ...[-Number.MAX_VALUE, -10, -9, -0.5, 0, 5e-324, 0.5, 9, 10, 1e21],
  ...["", "\0", " ", "!", "#", "$", "'; --", "10", "9", "A", "a", "a\0", "a!", "ab", "|", "}", "~"],
  ...["é", "\ud83d", "😀", "\ue000", "\uffff"],
  ...[[], [-1], [1], [1, 2], [1, "a"], [2], [""], ["a"], ["a", 1], ["a", ""], ["ab"], [[]], [[1]]],
];

/** Every page of a list. */
export async function listAll(rows, options = {}) {
  const items = [];
  let cursor;
  do {
    const page = await rows.list({ ...options, cursor });
    items.push(...page.items);
    cursor = page.cursor;
  } while (cursor);
  return items;
}

export const keysIn = async (rows, options) => (await listAll(rows, options)).map(({ key }) => key);

/** A class whose asks run functions: `run(ref, (rows, c) => …)` gives the result or throws the error. */
export function scripted({ defineActor, atomic }, definition) {
  const scripts = [];
  const plain = (c, at) => scripts[at](c.data?.rows, c);
  const Class = defineActor({
    state: () => ({ total: 0 }),
    ...definition,
    asks: { plain, atomic: atomic(plain), beside: plain },
    concurrent: ["beside"],
  });
  async function run(ref, script, how = "plain") {
    const [data, error] = await ref.ask(how, scripts.push(script) - 1);
    if (error) throw Object.assign(new Error(error.errmsg), error);
    return data;
  }
  return { Class, run };
}

/** Runs `body` against one host, with the collection `rows`. Returns what that host has reported. */
async function hosted(open, library, options, body) {
  const { Class, run } = scripted(library, { data: { rows: library.collection(options) } });
  const [store, errors] = [open(), []];
  const onError = (error) => void errors.push(error.message ?? error.errmsg);
  const host = library.durableActors({ actors: { c: Class }, store, onError });
  const ref = host.ref("c", "k");
  const stored = async () =>
    (await store.readRange("%data/c/k", { from: "", to: "~", limit: 1e5, keysOnly: true })).length;
  async function untilStored(count) {
    for (let tries = 0; tries < 2_000 && await stored() !== count; tries++) {
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    equal(await stored(), count);
  }
  try {
    await body((script, how) => run(ref, script, how), { ref, untilStored });
  } finally {
    await host.close();
  }
  equal(errors, []);
}

const byAuthor = { indexes: { author: (message) => message.by } };

function fill(rows, count) {
  for (let n = 1; n <= count; n++) rows.append({ by: `u${n % 3}`, n });
}

export const collectionContract = {
  async "keys of every kind come back in one order, before the commit and after"(open, library) {
    const check = async (rows) => {
      equal(await keysIn(rows, { limit: 7 }), ORDERED_KEYS);
      equal(await keysIn(rows, { limit: 7, reverse: true }), ORDERED_KEYS.toReversed());
      equal(await keysIn(rows, { index: "same", limit: 20 }), ORDERED_KEYS);
      equal(await Promise.all(ORDERED_KEYS.map(rows.get)), ORDERED_KEYS.map((_, at) => at));
    };
    const options = { indexes: { same: (_, key) => key } };
    await hosted(open, library, options, (run) =>
      run((rows) => {
        for (const [at, key] of [...ORDERED_KEYS.entries()].reverse()) rows.put(key, at);
        return check(rows);
      }, "atomic"));
    await hosted(open, library, options, (run) => run(check));
  },

  "from, to, prefix and equals select keys, of the rows or of an index": (open, library) =>
    hosted(open, library, { indexes: { same: (_, key) => key } }, async (run) => {
      await run((rows) => ORDERED_KEYS.forEach((key) => rows.put(key, 0)));
      for (const index of [undefined, "same"]) {
        const keys = (options) => run((rows) => keysIn(rows, { index, limit: 2, ...options }));
        equal(await keys({ from: 0.5, to: "" }), [0.5, 9, 10, 1e21]);
        equal(await keys({ from: -9, to: 0, reverse: true }), [-0.5, -9]);
        equal(await keys({ prefix: "a" }), ["a", "a\0", "a!", "ab"]);
        equal(await keys({ prefix: "a", from: "a!", reverse: true }), ["ab", "a!"]);
        equal(await keys({ prefix: ["a"] }), [["a"], ["a", 1], ["a", ""]]);
        equal(await keys({ equals: "a" }), ["a"]);
        equal(await keys({ from: 9, to: 9 }), []);
        equal(await keys({ from: "b", to: "a" }), []);
      }
    }),

  async "reads merge writes that are not committed with rows that are"(open, library) {
    const summary = async (rows) => [
      await rows.count(),
      await keysIn(rows, { limit: 2 }),
      await keysIn(rows, { index: "author", limit: 2 }),
      await rows.get(2),
    ];
    const expected = [5, [1, 3, 5, 6, "x"], [1, 3, 6, "x", 5], undefined];
    await hosted(open, library, byAuthor, async (run) => {
      await run((rows) => fill(rows, 6));
      const merged = await run((rows) => {
        [2, 4, "absent"].forEach(rows.delete);
        rows.put(1, { by: "a" });
        rows.put("x", { by: "u1" });
        return summary(rows);
      }, "atomic");
      equal(merged, expected);
    });
    await hosted(open, library, byAuthor, async (run, { untilStored }) => {
      equal(await run(summary), expected);
      await untilStored(10);
    });
  },

  async "a failed atomic ask leaves no row, and no key is given twice"(open, library) {
    await hosted(open, library, byAuthor, async (run) => {
      await run((rows) => fill(rows, 2));
      const failing = (rows, c) => (rows.clear(), rows.append({}), c.fail("NO"));
      equal(await run(failing, "atomic").catch(({ errcode }) => errcode), "NO");
      equal(await run((rows) => (rows.append({}), rows.delete(3), keysIn(rows))), [1, 2]);
      await run((rows) => (rows.put(7.5, {}), rows.clear()));
    });
    await hosted(open, library, byAuthor, async (run) => {
      equal(await run(async (rows) => [rows.append({}), await rows.count()]), [8, 1]);
    });
  },

  async "the largest key and value are kept"(open, library) {
    const [key, value] = ["\uffff".repeat(2_046), "x".repeat(1_048_574)];
    const options = { indexes: { same: (_, key) => key } };
    await hosted(open, library, options, (run) => run((rows) => rows.put(key, value)));
    await hosted(open, library, options, async (run, { untilStored }) => {
      const { items: [item] } = await run((rows) => rows.list({ index: "same", equals: key }));
      equal([item.key === key, item.value === value], [true, true]);
      await run((rows) => rows.delete(key));
      await untilStored(0);
    });
  },

  async "an index that is added is built, and one that is removed is dropped"(open, library) {
    await hosted(open, library, {}, (run) => run((rows) => fill(rows, 1_200)));
    await hosted(open, library, byAuthor, async (run, { untilStored }) => {
      const list = (rows) => keysIn(rows, { index: "author", equals: "u1", limit: 1_000 });
      const keys = await run((rows) => (rows.delete(1_198), rows.put(2, { by: "u1" }), list(rows)));
      equal([keys.length, keys.slice(0, 3), keys.at(-1)], [400, [1, 2, 4], 1_195]);
      await untilStored(2 * 1_199);
    });
    await hosted(open, library, {}, async (run, { untilStored }) => {
      equal(await run((rows) => rows.count()), 1_199);
      await untilStored(1_199);
    });
  },

  "clearing and erasing drop the rows, and not those written afterwards": (open, library) =>
    hosted(open, library, byAuthor, async (run, { ref, untilStored }) => {
      await run((rows) => fill(rows, 600));
      equal(await run((rows) => (rows.clear(), fill(rows, 2), keysIn(rows))), [601, 602]);
      await untilStored(4);
      await run((rows) => fill(rows, 600));
      equal((await ref.destroy())[1], null);
      equal(await run((rows) => (fill(rows, 1), keysIn(rows, { index: "author" }))), [1]);
      await untilStored(2);
      await run((rows) => fill(rows, 600));
      await ref.destroy();
      await untilStored(0);
    }),
};
