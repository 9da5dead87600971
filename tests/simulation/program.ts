// Makes a program from a seed: an actor's style, middleware, and what several clients do when.
import { retry } from "../../core/middleware/mod.ts";
import { HANDLERS, pause } from "./actors.ts";
import { randomFrom } from "./random.ts";

const refuse = (errcode) => Promise.resolve([null, { errcode, errmsg: "", errdata: undefined }]);

function waitOf(random) {
  return { ms: random.chance(0.5) ? 1 + random.below(6) : 0, ticks: random.below(40) };
}

/** Each takes the run's source of chance. */
export const MIDDLEWARE = {
  waitsBefore: (random) => (_, next) => async (ask, step) => {
    await pause(waitOf(random));
    return next(ask, step);
  },
  stamps: () => (_, next) => async (ask, step) => {
    const [data, error] = await next(ask, step);
    return error ? [null, error] : [{ stamped: data }, null];
  },
  retries: () => retry({ codes: ["HANDLER_ERROR"], retries: 1, initialDelayMs: 2 }),
  waitsAfter: (random) => (_, next) => async (ask, step) => {
    const result = await next(ask, step);
    await pause(waitOf(random));
    return result;
  },
  limits: (random) => (_, next) => (ask, step) =>
    random.chance(0.2) ? refuse("RATE_LIMITED") : next(ask, step),
  forbids: () => (_, next) => (ask, step) =>
    step.forbidden && ask === step.handler ? refuse("FORBIDDEN") : next(ask, step),
};

export function programFrom(seed) {
  const random = randomFrom(seed);
  const style = random.pick(["defined", "defined", "defined", "serial", "concurrent"]);
  const usable = Object.keys(HANDLERS).filter((name) =>
    (style === "defined" || !HANDLERS[name].wrap) && (name !== "crashes" || random.chance(0.3))
  );
  // A few kinds in each program, so that each kind also meets little else.
  const handlers = [random.pick(usable), ...random.some(usable, 0.3)];
  const spanMs = random.pick([1, 10, 40]);
  return {
    style,
    gatherTicks: random.chance(0.5) ? random.below(4) : random.below(40),
    commitWait: waitOf(random),
    idleMs: random.pick([0, 5, 30_000]),
    maxAwake: random.pick([1, 10]),
    // A first line of the log that makes it a large value, from the start or after a few more lines.
    ballast: random.pick([0, 0, 8_150, 9_000]),
    middleware: random.chance(0.3) ? [] : random.some(Object.keys(MIDDLEWARE), 0.4),
    steps: Array.from({ length: 1 + random.below(random.pick([4, 12, 30])) }, (_, id) => ({
      id,
      at: random.below(spanMs),
      client: random.below(3),
      key: random.pick(["a", "a", "a", "b"]),
      via: random.pick(["ask", "ask", "ask", "send", "send", "schedule", "schedule", "every"]),
      handler: random.pick(handlers),
      delay: random.below(8),
      forbidden: random.chance(0.1),
      ...waitOf(random),
    })),
  };
}
