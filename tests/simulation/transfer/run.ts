// Moves or copies a bank at work, on a fake clock, with kills, failing commits and cut files, and checks it.
import assert from "node:assert/strict";
import { exportFrom } from "../../../core/transfer/export.ts";
import { importInto } from "../../../core/transfer/import.ts";
import { settled } from "../../support/async.ts";
import { sleep } from "../../support/durable.ts";
import { actors, OPENING } from "../../support/moving_bank.ts";
import { pause } from "../actors.ts";
import { randomFrom } from "../random.ts";
import { cluster, server } from "./sites.ts";

const FAULTS = ["kill before", "kill after", "fail", "fail after"];
const LIMIT_MS = 24 * 3_600_000;

const never = () => new Promise(() => {});

/** Its queues are short, so that money is under way for a while. */
const options = {
  actors,
  queue: { initialDelayMs: 2, maxAttempts: 100, maxMessages: 3 },
  onError() {},
};

async function readSlowly(stream, random) {
  const chunks = [];
  for await (const chunk of stream) {
    chunks.push(chunk);
    await sleep(random.below(5));
  }
  return new Uint8Array(chunks.flatMap((chunk) => [...chunk]));
}

function slowStream(bytes, random) {
  let at = 0;
  return new ReadableStream({
    async pull(controller) {
      await sleep(random.below(30));
      if (at >= bytes.length) controller.close();
      else controller.enqueue(bytes.slice(at, at += 1 + random.below(8_000)));
    },
  });
}

async function play(random, count) {
  const accounts = Array.from({ length: random.pick([2, 3, 6]) }, (_, index) => `${index}`);
  const steps = Array.from({ length: 3 + random.below(14) }, (_, number) => ({
    id: `${number}`,
    kind: random.pick(["pay", "pay", "payAt", "redeem"]),
    at: random.below(60),
    from: random.pick(accounts),
    to: random.pick(accounts),
    amount: 1 + random.below(50),
  }));
  const ids = [
    ...accounts.map((key) => `account/${key}`),
    ...steps.map(({ id }) => `voucher/${id}`),
    "journal/main",
  ];
  const [move, commitWait] = [random.chance(0.6), { ms: random.below(3), ticks: random.below(20) }];

  let faults = [];
  const plan = () =>
    faults = Array.from({ length: 60 }, () => random.chance(0.08) && random.pick(FAULTS));
  async function commit({ alive, kill }, write) {
    const fault = alive() && faults.shift();
    await pause(commitWait);
    if (fault === "kill before") (count(), kill());
    if (fault === "fail") throw new Error("Disk full");
    if (!alive()) return never();
    const committed = await write();
    if (fault === "kill after") (count(), kill());
    if (fault === "fail after") throw new Error("Timed out");
    return alive() ? committed : never();
  }
  const site = () =>
    random.pick([server, cluster])(
      { ...options, idleMs: random.pick([0, 30_000]) },
      commit,
      random,
      ids,
    );
  const [from, to] = [site(), site()];

  // Both exist in any file, and the audit is overdue when they arrive.
  const auditAt = Date.now() + 3_600_000;
  for (const [key, other] of [["0", "1"], ["1", "0"]]) {
    await from.ask("account", key, "auditAt", { time: auditAt, other });
  }
  plan();
  const answered = new Set();
  const traffic = Promise.all(steps.map(async (step) => {
    await sleep(step.at);
    const [type, key] = step.kind === "redeem" ? ["voucher", step.id] : ["account", step.from];
    const reply = await from.ask(type, key, step.kind, { ...step, time: Date.now() + step.amount });
    if (reply && !reply[1]) answered.add(step);
  }));

  await sleep(random.below(80));
  const before = [...answered];
  // A cluster cannot refuse the actors that are created after its move, so its traffic is stopped first.
  if (move && !from.stopsItself) await traffic;
  let file;
  while (
    !(file = await from.operate((host) =>
      readSlowly(exportFrom(host, { move }), random).catch(() => {})
    ))
  ) {
    from.restart();
    await sleep(random.pick([1, 1_000, 130_000]));
  }
  from.restart();
  await traffic;
  const due = move ? [...answered] : before;
  faults = [];
  if (move) assert.equal((await from.ask("account", "0", "books"))[1]?.errcode, "ACTOR_STOPPED");
  else {assert.equal(
      (await from.ask("account", "0", "books"))[1],
      null,
      "a copy leaves its source running",
    );}
  from.close();

  await sleep(auditAt - Date.now());
  plan();
  let result;
  while (!result?.[0]) {
    const cut = random.chance(0.2);
    const bytes = cut ? file.slice(0, random.below(file.length - 1)) : file;
    result = await to.operate((host) => importInto(host, slowStream(bytes, random)));
    assert.ok(!cut || !result?.[0], "a cut file is refused");
    await sleep(random.pick([0, 50, 20_000]));
  }
  faults = [];
  await sleep(180_000);

  const books = await Promise.all(
    accounts.map(async (key) => (await to.ask("account", key, "books"))[0]),
  );
  const received = books.flatMap(({ received }) => received).sort();
  assert.equal(
    books.reduce((sum, { balance }) => sum + balance, 0),
    OPENING * accounts.length,
    "money is conserved",
  );
  assert.equal(new Set(received).size, received.length, "nothing arrives twice");
  assert.deepEqual(
    (await to.ask("journal", "main", "ids"))[0],
    received,
    "the journal has each credit once",
  );
  for (const { balance, booked } of books) {
    assert.equal(booked, balance, "state and collection agree");
  }
  for (const { id, kind } of due) {
    assert.ok(received.includes(id), `${kind} ${id} was answered, and arrives`);
  }
  for (const { audited } of books.slice(0, 2)) {
    assert.ok(!/MAILBOX_FULL|undefined/.test(audited), `an audit has got ${audited}`);
  }
  to.close();
}

/** Resolves to the number of kills. */
export async function runMove(clock, seed) {
  let [kills, over] = [0, false];
  const playing = play(randomFrom(seed), () => kills++).finally(() => over = true);
  playing.catch(() => {});
  for (const deadline = Date.now() + LIMIT_MS; (await settled(), !over);) {
    if (Date.now() > deadline || !clock.countTimers()) throw new Error("The move never ends.");
    clock.next();
  }
  await playing;
  await settled();
  clock.reset();
  return kills;
}
