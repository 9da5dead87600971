import { it } from "node:test";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import { refsTo } from "../../core/durable/in_process.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { event } from "../../mod.ts";
import { withClock } from "./clock.ts";
import { spyStore } from "./durable.ts";

export const [SECOND, HOUR, DAY] = [1_000, 3_600_000, 86_400_000];

/** A test on a fake clock, with a bench on which it deploys one version of a run after the other. */
export function workflowTest(title, body) {
  it(
    title,
    withClock((clock) => {
      let engine;
      const bench = {
        store: spyStore(),
        /** What the steps have done, and what `onError` has heard. */
        log: [],
        errors: [],
        pass: (ms = 0) => clock.tickAsync(ms),
        /** Kills the last host, and starts one with this `run`. Gives the ref to its key "k". */
        deploy(run, { actors: others, host, ...more } = {}) {
          engine?.halt({ errcode: "KILLED" });
          const signals = { go: event(), other: event() };
          const actors = { flow: defineWorkflow({ signals, run, ...more }), ...others };
          const onError = (error) => void bench.errors.push(error.errmsg ?? error.message);
          bench.engine = engine = new LocalHost({ actors, onError, ...host }, bench.store);
          bench.host = refsTo(engine, actors);
          return bench.ref = bench.host.ref("flow", "k");
        },
        /** A step that logs its name, and gives it. */
        step: (w, name, options) => w.step(name, () => (bench.log.push(name), name), options),
        undoable: (w, name) =>
          bench.step(w, name, { undo: (result) => bench.log.push(`-${result}`) }),
        /** The status, and the output or the error's code, once all that can happen now has. */
        async outcome(ref = bench.ref) {
          await clock.tickAsync(0);
          const [status, output, error] = await Promise.all(
            ["status", "output", "error"].map(async (topic) => (await ref.waitFor(topic))[0]),
          );
          return [status, error?.errcode ?? output];
        },
        history: async () => (await bench.ref.ask("history"))[0],
      };
      return body(bench);
    }),
  );
}
