// The guarantees, as checks of what a run has recorded. They know nothing of the host's workings.
import assert from "node:assert/strict";
import { HANDLERS } from "./actors.ts";

const DID_NOT_HAPPEN = ["FORBIDDEN", "RATE_LIMITED", "CONFLICT", "ACTOR_STOPPED", "MAILBOX_FULL"];

const countIn = (log, line) => log.filter((other) => other === line).length;

function checkStep(program, seen, step) {
  const { id, via } = step;
  const handler = HANDLERS[step.handler];
  const log = seen.logs.flat();
  const [first, last, planned] = ["first", "last", "planned"].map((what) =>
    countIn(log, `${id} ${what}`)
  );
  const [data, error] = seen.replies.get(id);
  const code = error?.errcode;
  const aside = seen.aside.filter(({ payload }) => payload.id === id);
  const holds = (condition, what) =>
    condition || assert.fail(`${what}: ${JSON.stringify({ step, first, last, error, aside })}`);
  const uses = (test) => program.steps.some((other) => test(HANDLERS[other.handler], other));
  const crashes = uses((_, other) => other.handler === "crashes");
  // After an await, a change could be that of any handler that is at work.
  const overlaps = program.style === "concurrent" || uses((other) => other.concurrent);

  if (code === "STORAGE_ERROR") {
    const failed = ["fail", "fail after writing"].some((fault) => seen.faults.has(fault));
    holds(failed, "STORAGE_ERROR has a cause");
  }
  if (DID_NOT_HAPPEN.includes(code)) holds(!first && !planned, "a refused ask has not happened");
  if (code === "INTERRUPTED") {
    const awaits = via === "ask" && !handler.prompt;
    const mayBe = crashes || !handler.whole || (overlaps && !handler.atomic);
    holds(awaits && mayBe, "only a handler that is cut midway is INTERRUPTED");
  }
  if (!error && via !== "send") {
    const expected = program.middleware.includes("stamps") ? { stamped: id } : id;
    assert.deepEqual(data, expected, "a reply is the handler's, as middleware has made it");
  }
  if (via === "schedule" || via === "every") {
    holds(planned <= 1 && (error || planned), "planned once");
  }
  if (via === "every") {
    const ticks = log.filter((line) => line.startsWith(`${id} tick`));
    return holds(
      ticks.length === 3 * planned && new Set(ticks).size === ticks.length,
      "a repeating ask runs until it is cancelled, each time with another key",
    );
  }

  const mayRepeat = via === "send" &&
    (!handler.whole || (crashes && !handler.prompt && !handler.atomic));
  if (!mayRepeat) {
    holds(first <= 1 && last <= 1, "nothing is applied twice");
    holds(countIn(seen.outside, id) <= 1, "nothing after a flush happens twice");
  }
  if (handler.whole) {
    const [one, other] = [`${id} first`, `${id} last`];
    for (const stored of first ? seen.stored : []) {
      holds(countIn(stored, one) === countIn(stored, other), "no commit holds half of it");
    }
    if (handler.outcome) holds(!first, "an atomic handler that fails leaves nothing");
    if (handler.atomic && code === "HANDLER_ERROR") holds(!first, "nor does one that throws");
    if (aside.length && (handler.prompt || handler.atomic)) {
      holds(!first, "what is set aside has not run");
    }
  }
  if (via === "ask") return holds(error || last === 1, "nothing acknowledged is lost");

  const owed = via === "send" ? !error : planned;
  const forbidden = step.forbidden && program.middleware.includes("forbids");
  if (owed && (handler.outcome !== "DECLINED" || forbidden)) {
    holds(last || aside.length, "stored work runs, or is set aside");
  }
  holds(aside.length <= 1, "it is set aside once");
  if (aside.length && !forbidden && !crashes && handler.whole && (handler.prompt || !overlaps)) {
    holds(aside[0].attempts >= 5, "work that can run is set aside only after maxAttempts");
  }
}

export function check(program, seen) {
  for (const step of program.steps) checkStep(program, seen, step);

  for (const { log, line, stored } of seen.shown) {
    if (log) assert.deepEqual(log, stored.slice(0, log.length), "only what is committed is shown");
    else assert.ok(stored.includes(line), `"${line}" is seen only after its commit`);
  }
  assert.deepEqual(seen.last, seen.logs[0], "a subscriber ends with what is stored");

  const keyed = [...seen.keys.values()].flatMap((ids) => [...ids]);
  assert.equal(keyed.length, seen.keys.size, "no two pieces of work share an idempotency key");
  assert.equal(keyed.length, new Set(keyed).size, "every run of one piece has the same key");

  for (let host = 1; host <= seen.hosts; host++) {
    const [came, went] = ["came", "went"].map((what) =>
      countIn(seen.logs[0], `link${host} ${what}`)
    );
    if (seen.aside.some(({ payload, attempts }) => payload.id === `link${host}` && attempts >= 5)) {
      continue;
    }
    const expected = host === seen.hosts ? [1, 0] : [Math.min(came, 1), came];
    assert.deepEqual([came, went], expected, `the hooks of link${host} run once each`);
  }
}
