// What every ActorStore must do. Plain JavaScript with no imports, so that it also runs in a page.
// Each test gets `open`, which makes a store on that test's own data, anew at each call.

function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

const change = (actor, rows, wakeAt) => ({ actor, rows: new Map(Object.entries(rows)), wakeAt });

async function contents(store, actor) {
  const { rows, wakeAt } = await store.read(actor);
  return [[...rows].sort(), wakeAt ?? "never"];
}

async function withStore(open, body) {
  const store = open();
  try {
    await body(store, await store.claim());
  } finally {
    await store.close();
  }
}

export const storeContract = {
  "an actor that has stored nothing reads as empty": (open) =>
    withStore(open, async (store) => equal(await contents(store, "a/1"), [[], "never"])),

  "a commit writes, replaces and deletes the rows that it names, and no others": (open) =>
    withStore(open, async (store, epoch) => {
      equal(
        await store.commit(epoch, [
          change("a/1", { x: "1", y: "1", z: "1" }, 5),
          change("a/2", { x: "2" }),
        ]),
        true,
      );
      await store.commit(epoch, [change("a/1", { x: "", y: null, absent: null })]);
      equal(await contents(store, "a/1"), [[["x", ""], ["z", "1"]], "never"]);
      equal(await contents(store, "a/2"), [[["x", "2"]], "never"]);
    }),

  "ids, keys and texts that look alike or look like code stay apart and intact": (open) =>
    withStore(open, async (store, epoch) => {
      const names = [
        "a",
        "A",
        "a ",
        "a/b",
        "a%",
        "a_",
        "1",
        "01",
        "1.0",
        "é",
        "e\u0301",
        "😀",
        "'; DROP TABLE greenroom_rows; --",
      ];
      await store.commit(epoch, names.map((name) => change(name, { [name]: name })));
      for (const name of names) equal(await contents(store, name), [[[name, name]], "never"]);
    }),

  "a large text and a large batch are kept": (open) =>
    withStore(open, async (store, epoch) => {
      const rows = Object.fromEntries(
        Array.from({ length: 500 }, (_, index) => [`k${index}`, `${index}`]),
      );
      await store.commit(epoch, [change("a/1", { ...rows, large: "é".repeat(1_000_000) })]);
      const read = (await store.read("a/1")).rows;
      equal([read.size, read.get("large") === "é".repeat(1_000_000)], [501, true]);
    }),

  "what is read is a copy": (open) =>
    withStore(open, async (store, epoch) => {
      await store.commit(epoch, [change("a/1", { x: "1" })]);
      (await store.read("a/1")).rows.clear();
      equal(await contents(store, "a/1"), [[["x", "1"]], "never"]);
    }),

  "due gives the actors within the range, and the next time": (open) =>
    withStore(open, async (store, epoch) => {
      const far = Date.UTC(2100, 0, 1) + 0.5;
      const times = { now: 0, a: 10, b: 20, c: 20, moved: 15, cleared: 15, far };
      await store.commit(
        epoch,
        Object.entries(times).map(([actor, time]) => change(actor, { x: "1" }, time)),
      );
      await store.commit(epoch, [change("moved", {}, 30), change("cleared", {})]);
      const due = async (after, until) => {
        const { actors, next } = await store.due(after, until);
        return [actors.sort(), next ?? "none"];
      };
      equal(await due(-1, 10), [["a", "now"], 20]);
      equal(await due(10, 20), [["b", "c"], 30]);
      equal(await due(30, 30), [[], far]);
      equal(await due(30, far), [["far"], "none"]);
    }),

  "list gives the first ids in a range that have a meta row": (open) =>
    withStore(open, async (store, epoch) => {
      const rows = { "caller:1": "1", meta: "1", "topic:1": "1" };
      const ids = ["a/1", "b/", "b/1", "b/10", "b/2", "b/2\uffff\uffff", "b/3", "b0"];
      await store.commit(epoch, [
        ...ids.toReversed().map((id) => change(id, rows)),
        change("b/11", { "caller:1": "1", metal: "1" }),
        change("b/12", { "topic:1": "1" }),
      ]);
      equal(await store.list("b/", "b/", 100), ids.slice(1, -1));
      equal(await store.list("b/", "b/", 2), ["b/", "b/1"]);
      equal(await store.list("b/10", "b/2", 3), ["b/10", "b/2", "b/2\uffff\uffff"]);
      equal(await store.list("c/", "c/", 1), []);
      await store.commit(epoch, [
        change("b/1", { meta: null }),
        change("b/10", { meta: "2" }),
        change("b/11", { meta: "1" }),
        change("b/13", { meta: null }),
      ]);
      equal(await store.list("b/1", "b/1", 100), ["b/10", "b/11"]);
    }),

  "list reaches the ids on both sides of the surrogates": (open) =>
    withStore(open, async (store, epoch) => {
      const ids = ["a/\ud7ff", "a/😀", "a/\u{10ffff}z", "a/\ue000", "a/\uffffz"];
      await store.commit(epoch, ids.map((id) => change(id, { meta: "1" })));
      equal((await store.list("a/", "a/", 9)).sort(), ids);
      equal(await store.list("a/ ", "a/\ud7ff", 9), ids.slice(0, 1));
      equal(await store.list("a/\u{10000}", "a/\u{10ffff}", 9), ids.slice(1, 3));
      equal(await store.list("a/\ue000", "a/\uffff", 9), ids.slice(3));
    }),

  "readRange gives the first rows of a range of keys, from either end": (open) =>
    withStore(open, async (store, epoch) => {
      const keys = ["a", "a!", "a%", "aA", "a_", "aa", "b", "b~"];
      const rows = keys.map((key) => [key, `${key}é`]);
      await store.commit(epoch, [
        change("%data/a/1", Object.fromEntries(rows.toReversed())),
        change("%data/a/10", { a: "other" }),
        change("%data/a/", { b: "other" }),
      ]);
      const read = (from, to, limit, more) =>
        store.readRange("%data/a/1", { from, to, limit, ...more });
      for (const limit of [1, 2, 5, 6, 100]) {
        equal(await read("a!", "b", limit), rows.slice(1, 6).slice(0, limit));
        const down = await read("a!", "b", limit, { reverse: true });
        equal(down, rows.slice(1, 6).reverse().slice(0, limit));
      }
      equal((await read("", "~", 100, { keysOnly: true })).map(([key]) => key), keys);
      for (const reverse of [false, true]) {
        for (const [from, to] of ["aa", "ba", "cd"]) {
          equal(await read(from, to, 9, { reverse }), []);
        }
      }
      await store.commit(epoch, [change("%data/a/1", { a: null, "a!": null, "a#": "" })]);
      equal(await read("", "~", 2), [["a#", ""], rows[2]]);
    }),

  "many rows are read by key, and deleted, at once": (open) =>
    withStore(open, async (store, epoch) => {
      const keys = Array.from({ length: 300 }, (_, index) => `${index}"\\'`.padEnd(500, "k"));
      const write = (keys, text) =>
        store.commit(epoch, [change("%data/a/1", Object.fromEntries(keys.map(text)))]);
      await write(keys, (key, index) => [key, `${index}`]);
      equal(await store.readKeys("%data/a/1", [keys[7], "absent", keys[7]]), ["7", null, "7"]);
      equal(await store.readKeys("%data/a/1", []), []);
      equal((await store.readKeys("%data/a/2", [keys[7]]))[0] === undefined, true);
      await write(keys.slice(1, -1), (key) => [key, null]);
      equal(await store.readKeys("%data/a/1", keys), ["0", ...Array(298), "299"]);
    }),

  "a later claim fences the earlier one off, and all of its batch with it": (open) =>
    withStore(open, async (store, old) => {
      const epoch = await store.claim();
      equal(epoch > old, true);
      equal(
        await store.commit(old, [change("a/1", { x: "late" }, 5), change("a/2", { x: "late" })]),
        false,
      );
      equal([await contents(store, "a/1"), await contents(store, "a/2")], [[[], "never"], [
        [],
        "never",
      ]]);
      for (const x of ["1", "2"]) equal(await store.commit(epoch, [change("a/1", { x })]), true);
      equal(await store.commit(old, [change("a/1", { x: "late" })]), false);
    }),

  "a commit that only deletes, or changes nothing, still tells whether it was fenced": (open) =>
    withStore(open, async (store, old) => {
      await store.commit(old, [change("a/1", { x: "1" }, 5)]);
      const epoch = await store.claim();
      const keepingTime = (rows) => [{ ...change("a/1", rows, 5), sameWakeAt: true }];
      const batches = [
        keepingTime({ x: "1" }),
        keepingTime({ absent: null }),
        keepingTime({ x: null }),
        [change("a/1", {})],
      ];
      for (const batch of batches) equal(await store.commit(old, batch), false);
      equal(await contents(store, "a/1"), [[["x", "1"]], 5]);
      for (const batch of batches) equal(await store.commit(epoch, batch), true);
      equal(await contents(store, "a/1"), [[], "never"]);
    }),

  async "rows, times and the epoch outlast closing"(open) {
    let first;
    await withStore(
      open,
      (store, epoch) => store.commit(first = epoch, [change("a/1", { x: "1" }, 5)]),
    );
    await withStore(open, async (store, epoch) => {
      equal([epoch > first, await contents(store, "a/1")], [true, [[["x", "1"]], 5]]);
      await store.close();
      equal(await store.claim() > epoch, true);
    });
  },
};
