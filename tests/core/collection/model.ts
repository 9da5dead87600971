// Seeded programs against a collection and against a plain map. The store answers late and out of
// step, commits fail before and after they have landed, hosts are killed, and indexes come and go.
import assert from "node:assert/strict";
import { collection } from "../../../core/collection/mod.ts";
import { LocalHost } from "../../../core/durable/host/local_host.ts";
import { refsTo } from "../../../core/durable/in_process.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { scripted } from "../../contracts/collection.js";
import { randomFrom } from "../../simulation/random.ts";
import { settled } from "../../support/async.ts";
import { library, storedRows } from "../../support/collections.ts";
import { compareKeys, hasPrefix } from "../../support/keys.ts";

const KEYS = [1, 2, 3, 4.5, 8, 30, "", "a", "ab", "b", ["a"], ["a", 1], ["b", "a"]];

export const INDEXES = [
  {},
  { tag: (value) => value.tag },
  { tag: (value) => [value.n % 2, value.tag ?? ""] },
  { tag: (value) => value.tag, n: (value) => -value.n },
];

/** A collection as plainly as it can be written. */
export class Model {
  rows = new Map();
  last = 0;

  copy() {
    return Object.assign(new Model(), { rows: new Map(this.rows), last: this.last });
  }

  put(key, value) {
    if (typeof key === "number") this.last = Math.max(this.last, Math.floor(key));
    this.rows.set(JSON.stringify(key), { key, value });
  }

  append = (value) => (this.put(this.last + 1, value), this.last);
  delete = (key) => void this.rows.delete(JSON.stringify(key));
  clear = () => this.rows.clear();
  get = (key) => this.rows.get(JSON.stringify(key))?.value;
  count = () => this.rows.size;

  list({ index, equals, prefix, from, to, reverse, limit = 100 }, indexes) {
    const keyOf = (item) => index ? indexes[index](item.value) : item.key;
    const all = [...this.rows.values()].filter((item) => {
      const key = keyOf(item);
      return key !== undefined && (equals === undefined || !compareKeys(key, equals)) &&
        (prefix === undefined || hasPrefix(key, prefix)) &&
        (from === undefined || compareKeys(key, from) >= 0) &&
        (to === undefined || compareKeys(key, to) < 0);
    }).sort((a, b) => compareKeys([keyOf(a), a.key], [keyOf(b), b.key]) * (reverse ? -1 : 1));
    return { items: all.slice(0, limit), more: all.length > limit };
  }
}

const someValue = (random) => ({
  n: random.below(9),
  ...random.chance(0.8) && { tag: random.pick(KEYS) },
});

export function someWrite(random, model) {
  const key = random.chance(0.6) ? random.pick(KEYS) : random.below(model.last + 1);
  if (random.chance(0.02)) return ["clear"];
  const value = someValue(random);
  return random.pick([["put", key, value], ["put", key, value], ["append", value], [
    "delete",
    key,
  ]]);
}

export function someRead(random, indexes) {
  const options = { limit: random.pick([1, 2, 5, 100]), reverse: random.chance(0.5) };
  if (random.chance(0.6)) options.index = random.pick(Object.keys(indexes));
  for (const bound of random.some(["from", "to", "equals"], 0.15)) {
    options[bound] = random.pick(KEYS);
  }
  if (random.chance(0.15)) options.prefix = random.pick(["a", ["a"], [1], []]);
  return random.pick([["get", random.pick(KEYS)], ["count"], ["list", options], ["list", options]]);
}

/** A read's result, in the form that the model gives. */
export async function perform(rows, [method, argument]) {
  const result = await rows[method](argument);
  return method === "list" ? { items: result.items, more: !!result.cursor } : result;
}

/** Each call reads or writes at some moment between its start and its answer. */
function unsteadyStore(random, world) {
  const inner = memoryStore();
  const delay = async () => {
    for (let ticks = random.pick([0, 0, 5, 60, 200]); ticks; ticks--) await undefined;
  };
  const reading = (method) => async (...args) => {
    await delay();
    if (world.unsteady && random.chance(0.003)) throw new Error("No read");
    const result = await inner[method](...args);
    await delay();
    return result;
  };
  return {
    ...inner,
    inner,
    readRange: reading("readRange"),
    readKeys: reading("readKeys"),
    async commit(epoch, changes) {
      const fate = world.unsteady && random.chance(0.08) && random.pick(["fail", "kill"]);
      const lands = !fate || random.chance(0.5);
      await delay();
      const committed = lands && await inner.commit(epoch, changes);
      await delay();
      if (fate === "kill") world.kill();
      if (fate) throw (world.faults++, new Error("No commit"));
      return committed;
    },
  };
}

/** Returns how many reads it has checked, and how many faults it has made. */
export async function runModel(seed, rounds) {
  const random = randomFrom(seed);
  const world = {
    unsteady: true,
    faults: 0,
    reads: 0,
    kill: () => host.halt({ errcode: "KILLED" }),
  };
  const store = unsteadyStore(random, world);
  const problems = [];
  let host, run, indexes;
  /** The model after each write, by the number that is set in the state in the same step. */
  const history = [new Model()];
  let acknowledged = 0;

  async function start() {
    await host?.halt({ errcode: "KILLED" });
    if (!indexes || random.chance(0.5)) indexes = random.pick(INDEXES);
    const made = scripted(library, { data: { rows: collection({ indexes }) } });
    const onError = (error) => error.errcode === "STORAGE_ERROR" || problems.push(error);
    host = new LocalHost({ actors: { c: made.Class }, onError }, store);
    run = (script, how) => made.run(refsTo(host, { c: made.Class }).ref("c", "k"), script, how);
  }

  /** Its reads are not awaited until its end, so they overlap with its later writes and commits. */
  async function script(rows, c, atomic) {
    const declared = indexes;
    // A list that waits for its index reads the rows as they are after the wait.
    for (const index in declared) await rows.list({ index, limit: 1 });
    const model = history[c.state.total].copy();
    const reads = [];
    for (let steps = random.below(14); steps; steps--) {
      if (random.chance(0.5)) {
        const [method, ...args] = someWrite(random, model);
        const [got, expected] = [rows[method](...args), model[method](...args)];
        if (got !== expected) problems.push({ method, got, expected });
        c.set({ total: history.push(model.copy()) - 1 });
      } else {
        const read = someRead(random, declared);
        const expected = model[read[0]](read[1], declared);
        reads.push(
          perform(rows, read).then((got) => {
            world.reads++;
            if (JSON.stringify(got) !== JSON.stringify(expected)) {
              problems.push({ read, got, expected });
            }
          }, (error) => /No read|has ended/.test(error.message) || problems.push(error)),
        );
      }
      for (let ticks = random.pick([0, 0, 0, 30, 150]); ticks; ticks--) await undefined;
    }
    await Promise.all(reads);
    return atomic && random.chance(0.2) ? c.fail("REFUSED") : c.state.total;
  }

  /** Writes while indexes may still be being built. */
  function blind(rows, c) {
    const model = history[c.state.total].copy();
    for (let steps = random.pick([1, 3, 40]); steps; steps--) {
      const [method, ...args] = someWrite(random, model);
      for (const one of [rows, model]) one[method](...args);
    }
    c.set({ total: history.push(model) - 1 });
    return c.state.total;
  }

  function someAsk() {
    const how = random.pick(["plain", "atomic"]);
    const work = random.pick([script, script, blind]);
    const checked = (rows, c) => {
      if (c.state.total < acknowledged) problems.push("An acknowledged write is lost.");
      return work(rows, c, how === "atomic");
    };
    return run(checked, how).then(
      (total) => acknowledged = Math.max(total, acknowledged),
      () => {},
    );
  }

  for (let round = 0; round < rounds; round++) {
    if (!host || host.closed || random.chance(0.1)) await start();
    await Promise.all(Array.from({ length: 1 + random.below(3) }, someAsk));
    assert.deepEqual(problems, [], `seed ${seed}`);
  }

  world.unsteady = false;
  await start();
  const final = history[await run((_, c) => c.state.total)];
  let entries = 0;
  for (const index of [undefined, ...Object.keys(indexes)]) {
    const options = { index, limit: 1_000 };
    const expected = final.list(options, indexes);
    assert.deepEqual(
      await run((rows) => perform(rows, ["list", options])),
      expected,
      `seed ${seed}`,
    );
    entries += expected.items.length;
  }
  await settled();
  await host.close();
  assert.equal((await storedRows(store.inner)).length, entries, `seed ${seed}: rows are left over`);
  assert.deepEqual(problems, [], `seed ${seed}`);
  return world;
}
