// Runs one generated day of the bank on a fake clock, with kills and failing commits, and checks it.
import { telemetryFor } from "../../support/otel.ts";
import assert from "node:assert/strict";
import { readTopics } from "../../../core/durable/parts/topic_rows.ts";
import { observe } from "../../../core/live/mod.ts";
import { settled } from "../../support/async.ts";
import { sleep } from "../../support/durable.ts";
import { pause } from "../actors.ts";
import { randomFrom } from "../random.ts";
import { actors, OPENING } from "./actors.ts";
import { cluster, LIMIT_MS, oneHost } from "../sites.ts";

const FAULTS = ["kill before", "kill after", "kill later", "long outage", "fail", "fail after"];
const PEOPLE = ["ann", "bob", "eve"];

const never = () => new Promise(() => {});

function programFrom(random) {
  const accounts = Array.from({ length: random.pick([2, 3, 8]) }, (_, index) => `${index}`);
  const spanMs = random.pick([1, 20, 30_000]);
  const [kinds, rate] = [
    [random.pick(FAULTS), ...random.some(FAULTS, 0.5)],
    random.pick([0.1, 0.3]),
  ];
  const wait = () => ({ ms: random.chance(0.5) ? random.below(4) : 0, ticks: random.below(40) });
  return {
    accounts,
    site: random.pick([oneHost, cluster]),
    gatherTicks: random.below(30),
    commitWait: wait(),
    idleMs: random.pick([0, 5, 30_000]),
    maxMessages: random.pick([2, 10_000]),
    faults: Array.from({ length: 80 }, () => random.chance(rate) && random.pick(kinds)),
    steps: Array.from({ length: 2 + random.below(30) }, (_, id) => ({
      id,
      at: random.below(spanMs),
      kind: random.pick(["pay", "pay", "paySlowly", "paySlowly", "carry", "destroy", "admit"]),
      from: random.pick(accounts),
      to: random.pick(accounts),
      amount: random.below(60),
      slowCredit: random.chance(0.5),
      declined: random.chance(0.2),
      andErase: random.chance(0.4),
      members: random.some(PEOPLE, 0.5),
      ...wait(),
    })),
  };
}

function perform({ ref }, step) {
  if (step.kind === "destroy") return ref("courier", "c").destroy();
  if (step.kind === "carry") return ref("courier", "c").ask("carry", step);
  if (step.kind === "admit") return ref("club", "c").ask("admit", step);
  return ref("account", step.from).ask(step.kind, step);
}

function checkCourier(notes, { steps }, replies) {
  assert.equal(new Set(notes).size, notes.length, "nothing of the courier's arrives twice");
  let life;
  for (const note of notes) {
    const [what, which] = `${note}`.split(" ");
    if (what === "born") assert.equal(life, undefined, `one life follows the other: ${notes}`);
    else assert.ok(life && (what !== "died" || which === life), `told within a life: ${notes}`);
    if (what === "born" || what === "died") life = what === "born" ? which : undefined;
  }
  for (const { id, kind } of steps) {
    if (kind === "carry" && !replies.get(id)[1]) assert.ok(notes.includes(id), `${id} arrives`);
  }
  return life;
}

function checkBooks(books, { accounts, steps }, replies) {
  const total = accounts.reduce((sum, key) => sum + books[key].balance, 0);
  assert.equal(total, OPENING * accounts.length, "money is conserved");
  for (const from of accounts) {
    for (const to of accounts) {
      const ids = (entries, key) => entries.filter(([other]) => other === key).map(([, id]) => id);
      const [sent, arrived] = [ids(books[from].sent, to), ids(books[to].ledger, from)];
      assert.deepEqual(arrived, sent, `what ${from} tells ${to} arrives once, in order`);
    }
  }
  for (const { id, from } of steps.filter(({ kind }) => kind.startsWith("pay"))) {
    const code = replies.get(id)[1]?.errcode;
    const times = books[from].sent.filter(([, other]) => other === id).length;
    const unsure = ["STORAGE_ERROR", "INTERRUPTED", "REMOTE_TIMEOUT"].includes(code);
    assert.ok(unsure ? times <= 1 : times === +!code, `${id} got ${code}, and was paid ${times}`);
  }
}

function checkStatements(shown) {
  const last = new Set(shown.at(-1).entries.map((entry) => JSON.stringify(entry)));
  shown.forEach(({ balance, count, booked, entries }, index) => {
    const sum = entries.reduce((sum, { amount }) => sum + amount, OPENING);
    assert.deepEqual(
      [sum, entries.length, booked],
      [balance, count, count],
      "state, count and index agree",
    );
    assert.ok(count >= (shown[index - 1]?.count ?? 0), "no older statement follows a newer one");
    assert.ok(
      entries.every((entry) => last.has(JSON.stringify(entry))),
      "only what is committed is shown",
    );
  });
}

/** Resolves to the number of kills. */
export async function runBank(clock, seed) {
  const random = randomFrom(seed);
  const program = programFrom(random);
  const { accounts, faults, maxMessages } = program;
  // With little room, only an atomic payment can meet a full outbox and change nothing.
  const steps = program.steps = program.steps.flatMap((step) =>
    maxMessages > 2
      ? step
      : step.kind === "admit"
      ? step
      : /pay/.test(step.kind)
      ? { ...step, kind: "paySlowly" }
      : []
  );
  const ids = [...accounts.map((key) => `account/${key}`), "courier/c", "club/c"];
  let kills = 0;

  async function commit(host, write) {
    const fault = host.alive && faults.shift();
    const kill = (downMs = random.below(3)) => (kills += +host.alive, host.kill(downMs));
    await pause(program.commitWait);
    if (fault === "kill before") kill();
    if (fault === "fail") throw new Error("Disk full");
    if (!host.alive) return never();
    const committed = await write();
    if (fault === "kill after") kill();
    if (fault === "long outage") kill(random.pick([70_000, 300_000]));
    if (fault === "kill later") pause({ ms: random.below(3), ticks: 9 }).then(() => kill());
    if (fault === "fail after") throw new Error("Timed out");
    return host.alive ? committed : never();
  }

  const queue = { initialDelayMs: 2, maxAttempts: 100, maxMessages };
  const options = {
    actors,
    idleMs: program.idleMs,
    queue,
    telemetry: telemetryFor(seed),
    onError() {},
  };
  const site = program.site(options, program, commit, ids);
  const leaks = [];
  const watchers = PEOPLE.map((id) => {
    const ref = site.ref("club", "c", { caller: { id, type: "client" } });
    ref.subscribe("secret", (_, members) => members?.includes(id) === false && leaks.push(id));
    return ref;
  });
  /** What the observers of the first two accounts have been shown. */
  const statements = accounts.slice(0, 2).map((key) => {
    const shown = [];
    const payload = { ticks: random.below(60) };
    observe(site.ref("account", key), "statement", payload, ([one]) => one && shown.push(one));
    return shown;
  });
  const replies = new Map();
  let admitting = Promise.resolve();
  for (const step of steps) {
    const run = async () => void replies.set(step.id, await perform(site, step));
    // One change of members at a time, so that each has a commit of its own.
    sleep(step.at).then(() => step.kind === "admit" ? admitting = admitting.then(run) : run());
  }

  async function advanceUntil(condition, what) {
    for (const deadline = Date.now() + LIMIT_MS; (await settled(), !await condition());) {
      if (Date.now() > deadline || !clock.countTimers()) throw new Error(`Never: ${what}`);
      clock.next();
    }
  }
  const stored = (id) => site.storeOf(id).read(id);
  await advanceUntil(() => replies.size === steps.length, "every ask is answered");
  // Nobody calls anyone from here on. What remains of the courier stays for some minutes.
  await advanceUntil(async () => {
    const all = await Promise.all(ids.map(stored));
    return all.every(({ rows }) =>
      ![...rows.keys()].some((key) => /^(lane|tell|message|erase)/.test(key))
    );
  }, "every outbox and inbox is empty");
  faults.length = 0;

  const stateOf = async (id) =>
    Object.fromEntries(
      [...readTopics((await stored(id)).rows)].map(([key, { json }]) => [key, json]),
    );
  const books = {};
  for (const key of accounts) {
    books[key] = { balance: OPENING, ledger: [], sent: [], ...await stateOf(`account/${key}`) };
  }
  checkBooks(books, program, replies);
  const notes = books[0].ledger.filter(([from]) => from === "courier").map(([, id]) => id);
  assert.equal(checkCourier(notes, program, replies), (await stateOf("courier/c")).life);
  assert.deepEqual(
    leaks,
    [],
    "nobody sees a secret of the commit that removed them, or a later one",
  );
  await advanceUntil(async () => {
    const { members } = await stateOf("club/c");
    const expected = PEOPLE.map((id) => members?.includes(id) ? members : undefined);
    return members && `${watchers.map((ref) => ref.peek("secret"))}` === `${expected}`;
  }, "the members, and only they, have the last secret");

  await advanceUntil(
    () =>
      statements.every((shown, key) =>
        shown.at(-1)?.count === books[key].ledger.length + books[key].sent.length
      ),
    "the observers have the last statement",
  );
  statements.forEach(checkStatements);

  site.close();
  await settled();
  clock.reset();
  return kills;
}
