// What `list` must do on every host. Plain JavaScript with no imports, so that it also runs in a
// page and in a Worker. Each test gets a host with `listedActors` and no actor of its own type yet,
// and `eventually`, which runs a check until it passes if the host's list may lag, and else once.

function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

/** The types are numbered, so that tests on one deployment stay apart. */
export function listedActors(defineActor) {
  const Item = defineActor({ state: () => ({ n: 0 }), asks: { add: (c) => c.set({ n: 1 }) } });
  const types = ["paged", "paged/", "ordered", "erased", "refused", "random"];
  return Object.fromEntries(types.map((type) => [type, Item]));
}

/** Key order, written apart from the library's: a text for each key that sorts as the key does. */
export function inKeyOrder(keys) {
  const digits = (text) =>
    [...text].map((one) => one.codePointAt(0).toString(16).padStart(6, "0")).join("");
  const rank = (key) =>
    typeof key === "string"
      ? `a${digits(key)}`
      : `b${key.map((one) => `!${digits(one)}`).join("")}`;
  return keys.toSorted((one, other) => rank(one) < rank(other) ? -1 : 1);
}

export function withPrefix(keys, prefix) {
  const start = (key) => JSON.stringify([typeof key, [...key].slice(0, [...prefix].length)]);
  return prefix === undefined ? keys : keys.filter((key) => start(key) === start(prefix));
}

/** Characters on both sides of each place at which ids sort differently from keys. */
const AWKWARD = [
  ...'\0\x07\b\t\n\v\f\r\x0e\x1f !"#,/0A[\\]anu\x7f\x85é\ud7ff\ue000\uffff😀\u{10ffff}',
  "\ud83d",
  "\ude00",
];

/** Distinct keys that share much, and prefixes of them. `below(n)` gives the choices. */
export function awkwardKeys(below, count) {
  const pick = (choices) => choices[below(choices.length)];
  const alphabet = Array.from({ length: 2 + below(7) }, () => pick(AWKWARD));
  const text = () => Array.from({ length: below(4) }, () => pick(alphabet)).join("");
  const anyKey = () => below(2) ? text() + text() : Array.from({ length: below(4) }, text);
  const texts = new Set(Array.from({ length: count }, () => JSON.stringify(anyKey())));
  const keys = [...texts].map((json) => JSON.parse(json));
  const startOf = (key) => key.slice(0, below(key.length + 1));
  return { keys, prefixes: [undefined, anyKey(), ...[1, 2, 3].map(() => startOf(pick(keys)))] };
}

async function create(host, type, keys) {
  const results = await Promise.all(keys.map((key) => host.ref(type, key).ask("add")));
  equal(results.filter(([, error]) => error), []);
}

async function pagesOf(host, type, options) {
  const pages = [];
  let cursor;
  do {
    const [page, error] = await host.list(type, { ...options, cursor });
    equal(error, null);
    pages.push(page.keys);
    cursor = page.cursor;
  } while (cursor !== undefined);
  return pages;
}

const keysOf = async (...args) => (await pagesOf(...args)).flat();

export const listContract = {
  async "pages hold one type's keys, and the last has no cursor"(host, eventually) {
    equal(await host.list("paged"), [{ keys: [] }, null]);
    await create(host, "paged", ["d", "b", "c", "a"]);
    await create(host, "paged/", ["other"]);
    await eventually(async () => {
      equal(await pagesOf(host, "paged", { limit: 2 }), [["a", "b"], ["c", "d"]]);
      equal(await pagesOf(host, "paged", { limit: 3 }), [["a", "b", "c"], ["d"]]);
      equal(await pagesOf(host, "paged/"), [["other"]]);
    });
  },

  async "strings come first, then arrays part by part, and a prefix is of one kind"(
    host,
    eventually,
  ) {
    const strings = ["", '"', "[", "a", "a\n", "a b", "ab", "\ud800", "\uffff", "😀"];
    const arrays = [[], [""], ["a"], ["a", "b"], ["a", "b", "c"], ["a\n"], ["a b"], ["ab"]];
    await create(host, "ordered", [...strings, ...arrays]);
    await eventually(async () => equal(await keysOf(host, "ordered"), [...strings, ...arrays]));
    const under = (prefix) => keysOf(host, "ordered", { prefix, limit: 2 });
    equal([await under(""), await under([])], [strings, arrays]);
    equal([await under("a"), await under(["a"])], [strings.slice(3, 7), arrays.slice(2, 5)]);
    equal([await under("["), await under(["b"])], [["["], []]);
  },

  async "an erased actor is gone until it is made again, and a cursor outlasts its key"(
    host,
    eventually,
  ) {
    const shows = (keys) => eventually(async () => equal(await keysOf(host, "erased"), keys));
    await create(host, "erased", ["a", "b", "c"]);
    await shows(["a", "b", "c"]);
    const [{ cursor }] = await host.list("erased", { limit: 1 });
    for (const key of ["a", "b", "never made"]) await host.ref("erased", key).destroy();
    await shows(["c"]);
    equal(await host.list("erased", { cursor }), [{ keys: ["c"] }, null]);
    await create(host, "erased", ["b"]);
    await shows(["b", "c"]);
  },

  async "what makes no sense is refused, a cursor from another list too"(host, eventually) {
    await create(host, "refused", ["a1", "a2"]);
    await eventually(async () => equal(await keysOf(host, "refused"), ["a1", "a2"]));
    const [{ cursor }] = await host.list("refused", { prefix: "a", limit: 1 });
    equal(encodeURIComponent(cursor), cursor);
    const cases = [
      [/cursor is not from/, "paged", { prefix: "a", cursor }],
      [/cursor is not from/, "refused", { cursor }],
      [/cursor is not from/, "refused", { prefix: "a", cursor: cursor.slice(0, -1) }],
      ...["", "a1", 5].map((cursor) => [/cursor is not from/, "refused", { cursor }]),
      ...[0, 1.5, 1_001, "5"].map((limit) => [/limit must be .* 1 to 1000/, "refused", { limit }]),
      [/prefix must be a string or/, "refused", { prefix: [1] }],
      [/prefix must be at most/, "refused", { prefix: "a".repeat(20_000) }],
      [/but got after/, "refused", { after: "a" }],
      [/must be an object/, "refused", "a"],
    ];
    for (const [message, type, options] of cases) {
      const [, error] = await host.list(type, options);
      equal([error?.errcode, message.test(error?.errmsg) || error], ["BAD_REQUEST", true]);
    }
    equal((await host.list("nobody"))[1].errcode, "ACTOR_NOT_FOUND");
    equal((await host.list("refused", { cursor: null, limit: 1_000 }))[0].keys, ["a1", "a2"]);
  },

  async "seeded keys come in key order, under any prefix"(host, eventually, count = 300) {
    let state = 7;
    const below = (limit) => (state = state * 48_271 % 2_147_483_647) % limit;
    const sets = [1, 2, 3].map(() => awkwardKeys(below, count / 3));
    const texts = new Set(sets.flatMap(({ keys }) => keys.map((key) => JSON.stringify(key))));
    const keys = inKeyOrder([...texts].map((json) => JSON.parse(json)));
    await create(host, "random", keys);
    await eventually(async () => equal(await keysOf(host, "random"), keys));
    for (const prefix of sets.flatMap(({ prefixes }) => prefixes)) {
      equal(
        await keysOf(host, "random", { prefix, limit: 4 + below(9) }),
        withPrefix(keys, prefix),
      );
    }
  },
};
