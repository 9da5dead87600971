// The simulated application. A handler logs "<id> first" and "<id> last", so the stored log tells
// how much of each piece of work has taken effect, and how often.
import { idempotencyKeyOf } from "../../core/actor/ask.ts";
import { validated } from "../../core/validation/mod.ts";
import { Actor, atomic, defineActor, event } from "../../mod.ts";
import { sleep } from "../support/durable.ts";

/** Waits for some milliseconds, or for some microtasks. */
export async function pause({ ms, ticks }) {
  if (ms) await sleep(ms);
  for (let tick = 0; tick < ticks; tick++) await undefined;
}

const first = (io, { id }) => io.log(`${id} first`);
const last = (io, { id }) => (io.log(`${id} last`), io.reply(id));
const both = (io, step) => (first(io, step), last(io, step));
const schema = (check) => ({ "~standard": { validate: check } });

async function halves(io, step) {
  first(io, step);
  await pause(step);
  return last(io, step);
}

/**
 * `whole` handlers take effect all at once or not at all. A `prompt` one does not await. `outcome`
 * is the code that it always ends with. `wrap` is for `defineActor` alone.
 */
export const HANDLERS = {
  sync: { whole: true, prompt: true, body: both },
  // deno-lint-ignore require-await
  asyncInName: { whole: true, prompt: true, body: async (io, step) => both(io, step) },
  waitsFirst: { whole: true, body: async (io, step) => (await pause(step), both(io, step)) },
  halves: { body: halves },
  flushes: {
    async body(io, step) {
      first(io, step);
      await io.flush();
      io.outside(step.id);
      await pause(step);
      return last(io, step);
    },
  },
  crashes: { outcome: "INTERRUPTED", body: (io, step) => (first(io, step), io.crash()) },
  checked: {
    whole: true,
    // deno-lint-ignore require-await
    body: async (io, step) => both(io, step),
    wrap: (handler) => validated(schema((value) => pause(value).then(() => ({ value }))), handler),
  },
  atomicSync: { whole: true, prompt: true, atomic: true, body: both, wrap: atomic },
  atomicHalves: { whole: true, atomic: true, body: halves, wrap: atomic },
  atomicChecked: {
    whole: true,
    atomic: true,
    body: halves,
    wrap: (handler) => validated(schema((value) => Promise.resolve({ value })), atomic(handler)),
  },
  atomicInPlace: {
    whole: true,
    atomic: true,
    wrap: atomic,
    async body(io, step) {
      io.push(`${step.id} first`);
      await pause(step);
      if (io.tries(step.id) < 2) throw new Error("Not yet");
      return last(io, step);
    },
    flaky: true,
  },
  atomicFails: {
    whole: true,
    atomic: true,
    outcome: "DECLINED",
    wrap: atomic,
    body: async (io, step) => (await halves(io, step), io.later(step), io.fail("DECLINED")),
  },
  beside: { whole: true, prompt: true, concurrent: true, body: both },
  besideHalves: { concurrent: true, body: halves },
};

/** `world` hears of what runs. A class has the same handlers, less those with a `wrap`. */
export function actorClass({ style, ballast }, world) {
  const initial = () => ballast ? ["x".repeat(ballast)] : [];
  const common = { outside: world.outside, tries: world.tries };
  const plan = (io, step) => {
    io.log(`${step.id} planned`);
    if (step.via === "every") io.keep(step.id, io.schedule.every(step.delay + 1, "tick", step));
    else io.schedule.after(step.delay, step.handler, step);
    return io.reply(step.id);
  };
  const tick = (io, { id }) => {
    io.log(`${id} tick ${io.key}`);
    if (io.lines().filter((line) => line.startsWith(`${id} tick`)).length === 3) {
      io.schedule.cancel(io.kept(id));
    }
  };
  const bodies = { plan, tick };
  for (const [name, { body }] of Object.entries(HANDLERS)) {
    bodies[name] = (io, step) => (world.started(step.id, io.key), body(io, step));
  }

  if (style !== "defined") {
    return class extends Actor {
      mailbox = style;
      io(ctx) {
        const lines = () => this.getstore("log") ?? initial();
        return {
          ...common,
          lines,
          reply: (data) => [data, null],
          key: idempotencyKeyOf(ctx),
          schedule: this.durable.schedule,
          flush: this.durable.flush,
          log: (line) => this.publish("log", [...lines(), line], true),
          keep: (id, timer) => this.publish(`timer ${id}`, timer, true),
          kept: (id) => this.getstore(`timer ${id}`),
          crash: () => this.crash("Planned"),
        };
      }
      ask(name, step, ctx) {
        return bodies[name](this.io(ctx), step) ?? [null, null];
      }
      onConnect({ id }, ctx) {
        this.io(ctx).log(`${id} came`);
      }
      onDisconnect({ id }, ctx) {
        this.io(ctx).log(`${id} went`);
      }
    };
  }

  const io = (c) => ({
    ...common,
    reply: (data) => data,
    key: c.idempotencyKey,
    schedule: c.schedule,
    flush: c.flush,
    fail: c.fail,
    lines: () => c.state.log,
    log: (line) => (c.set({ log: [...c.state.log, line] }), c.publish("logged", line)),
    push: (line) => (c.state.log.push(line), c.set({ log: [...c.state.log] })),
    later: (step) => c.schedule.after(1, "sync", step),
    keep: (id, timer) => c.set({ [`timer ${id}`]: timer }),
    kept: (id) => c.state[`timer ${id}`],
    crash: () => c.crash("Planned"),
  });
  return defineActor({
    state: () => ({ log: initial() }),
    events: { logged: event() },
    concurrent: Object.keys(HANDLERS).filter((name) => HANDLERS[name].concurrent),
    asks: Object.fromEntries(
      Object.entries(bodies).map(([name, body]) => {
        const handler = (c, step) => body(io(c), step);
        return [name, HANDLERS[name]?.wrap?.(handler) ?? handler];
      }),
    ),
    // deno-lint-ignore require-await
    onConnect: async (c, { id }) => io(c).log(`${id} came`),
    onDisconnect: (c, { id }) => io(c).log(`${id} went`),
  });
}
