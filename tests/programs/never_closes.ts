// Uses everything that sets a timer, with delays of an hour, and never calls close().
import { ActorSystem, defineActor } from "../../mod.ts";
import { dedupe, rateLimit, retry } from "../../core/middleware/mod.ts";

const HOUR = 3_600_000;
const Worker = defineActor({
  state: () => ({ ticks: 0 }),
  init(c) {
    c.schedule.every(HOUR, "tick");
    c.schedule.cancel(c.schedule.after(HOUR, "tick"));
    c.schedule.every(1, "tick");
  },
  asks: {
    tick: (c) => c.set({ ticks: c.state.ticks + 1 }),
    crash: (c) => c.crash(),
    ping: () => "pong",
  },
});
const system = new ActorSystem({ pendingTimeoutMs: HOUR, onError() {} })
  .use(rateLimit({ limit: 1e6, windowMs: HOUR }))
  .use(dedupe())
  .use(retry({ codes: ["BUSY"], initialDelayMs: HOUR }));

const ref = system.actorOfChild("app", "worker");
const early = ref.ask("ping", undefined, { timeoutMs: HOUR });
system.registerChild("app", "worker", new Worker(), {
  factory: () => new Worker(),
  windowMs: HOUR,
});
await ref.ask("crash");
const late = await ref.ask("ping", undefined, { timeoutMs: HOUR });
// Nothing but the repeating schedule keeps the process alive during this wait.
const [, error] = await ref.waitFor("ticks", (ticks) => ticks >= 3);
system.actorOfChild("app", "absent").subscribe("topic", () => {});
console.log(JSON.stringify([await early, late, error]));
