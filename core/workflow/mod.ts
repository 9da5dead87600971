/**
 * Processes of several steps that call outside services, wait for days, and go on after any restart.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { event } from "@greenroom/actors";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 * import { defineWorkflow } from "@greenroom/actors/workflow";
 *
 * const SignUp = defineWorkflow({
 *   signals: { confirmed: event() },
 *   async run(w, email: string) {
 *     await w.step("mail", () => console.log(`A link is on its way to ${email}`));
 *     return await w.receive("confirmation", "confirmed", { timeoutMs: 86_400_000 }) ?? false;
 *   },
 * });
 * await using host = durableActors({ actors: { signUp: SignUp }, store: memoryStore() });
 * const signUp = host.ref("signUp", "u1");
 * await signUp.ask("start", "u1@example.com");
 * await signUp.ask("confirmed");
 * assert.deepEqual(await signUp.waitFor("output", (output) => output), [true, null]);
 * ```
 *
 * @module
 */
import { INTERNALS } from "../base/internals.ts";
import { expect, expectFunction } from "../base/options.ts";
import { type ActorResult, failure } from "../base/result.ts";
import { collection } from "../collection/mod.ts";
import type { Definition, Handler, State } from "../define_actor/blueprint.ts";
import { type Context, Failure } from "../define_actor/context.ts";
import { defineActor } from "../define_actor/mod.ts";
import type { StateModel } from "../define_actor/state.ts";
import type { ActorClass } from "../define_actor/types.ts";
import {
  afterCheck,
  checkWith,
  type InputOf,
  type OutputOf,
  type Schema,
} from "../validation/schema.ts";
import { errorOf, WorkflowError } from "./errors.ts";
import type { Parent } from "./history.ts";
import { REPLY, START_FOR, WAKE } from "./peers.ts";
import { OWN_KEYS, progressIn } from "./progress.ts";
import { Runner, type WorkflowCode } from "./runner.ts";
import type { WorkflowAsks, WorkflowDefinition, WorkflowTopics } from "./types.ts";

export type { HistoryEntry, StepContext, WorkflowContext, WorkflowStatus } from "./types.ts";

const ASKS = ["start", "cancel", "retry", "history"];
const HOOKS = [
  "create",
  "idleMs",
  "authorize",
  "onCreate",
  "onErase",
  "init",
  "destroy",
  "onConnect",
  "onDisconnect",
];
const KEYS = ["state", "signals", "input", "output", "run", "version", "migrate", ...HOOKS];

/** A definition with its types erased. */
interface Erased extends Omit<Definition, "state"> {
  state?: () => State;
  signals?: Record<string, object>;
  input?: Schema;
  output?: Schema;
  run: WorkflowCode["run"];
}

const runnerOf = (c: unknown) => ((c as Context).vars as { runner: Runner }).runner;

function isSchema(declared: object): declared is Schema {
  return "~standard" in declared || "safeParse" in declared;
}

/** The ask that calls `action`, with the payload as `schema` gives it. `pick` finds that in a larger one. */
function askOf(
  action: (runner: Runner, value: unknown, payload: never) => unknown,
  schema?: Schema,
  pick: (payload: never) => unknown = (payload) => payload,
): Handler {
  const check = schema && checkWith(schema, "The schema");
  return (c, payload) =>
    afterCheck(
      check?.(pick(payload as never)) ?? [pick(payload as never), null],
      ([value, error]) => {
        try {
          return error ? new Failure(error) : action(runnerOf(c), value, payload as never);
        } catch (thrown) {
          if (thrown instanceof WorkflowError) return new Failure(errorOf(thrown));
          throw thrown;
        }
      },
      (c as Context)[INTERNALS].ask,
    );
}

/** No rule has to remember to keep clients from these. */
function internal(handler: Handler): Handler {
  return (c, payload) =>
    c.caller
      ? new Failure(failure("FORBIDDEN", "Only a run makes this ask.")[1])
      : handler(c, payload);
}

function asksOf({ signals = {}, input }: Erased): Record<string, Handler> {
  type StartFor = { input: unknown; again: boolean; parent: Parent };
  type Reply = { token: string; result: ActorResult };
  const ofSignals = Object.entries(signals).map(([name, declared]) => {
    const free = !ASKS.includes(name) && !name.startsWith("workflow.");
    expect(free, "A signal's name", `none of ${ASKS}`, name);
    expect(Object(declared) === declared, `signals.${name}`, "an event() or a schema", declared);
    const schema = isSchema(declared) ? declared : undefined;
    return [name, askOf((runner, value) => runner.signal(name, value), schema)];
  });
  return {
    ...Object.fromEntries(ofSignals),
    start: askOf((runner, value) => runner.start(value), input),
    cancel: askOf((runner) => runner.cancel()),
    retry: askOf((runner) => runner.retry()),
    history: askOf((runner) => runner.history.list()),
    [WAKE]: internal(askOf((runner) => runner.resume())),
    [REPLY]: internal(askOf((runner, _, { token, result }: Reply) => runner.reply(token, result))),
    [START_FOR]: internal(askOf(
      (runner, value, { parent, again }: StartFor) => runner.startFor(parent, value, again),
      input,
      (payload: StartFor) => payload.input,
    )),
  };
}

/** Makes an actor class whose every actor is one run of a process. With `input`, a schema checks what starts it. */
export function defineWorkflow<
  S extends Schema,
  Output,
  State extends object = Record<never, never>,
  Signals = Record<never, never>,
>(
  definition: { input: S } & WorkflowDefinition<State, Signals, OutputOf<S>, Output>,
): ActorClass<WorkflowAsks<InputOf<S>, Signals>, WorkflowTopics<State, Output>>;
/** Makes an actor class whose every actor is one run of a process. */
export function defineWorkflow<
  Output,
  Input = undefined,
  State extends object = Record<never, never>,
  Signals = Record<never, never>,
>(
  definition: WorkflowDefinition<State, Signals, Input, Output>,
): ActorClass<WorkflowAsks<Input, Signals>, WorkflowTopics<State, Output>>;
export function defineWorkflow(given: unknown): unknown {
  const definition = given as Erased;
  for (const key in definition) {
    expect(KEYS.includes(key), "A key of the workflow", `one of ${KEYS}`, key);
  }
  const { state, signals = {}, input: _, output, run, migrate, init, onErase, ...rest } =
    definition;
  expectFunction(run, "run");
  const code: WorkflowCode = {
    run,
    version: rest.version,
    ...migrate && { migrate },
    signals: Object.keys(signals),
    output: output && checkWith(output, "output"),
  };
  const actor: Definition = {
    ...rest,
    state() {
      const progress = state?.() ?? {};
      for (const key of OWN_KEYS) {
        expect(!(key in progress), "A key of state", `none of ${OWN_KEYS}`, key);
      }
      return { ...progress, status: "new", output: undefined, error: undefined };
    },
    ...migrate && {
      migrate(stored: unknown, from: number) {
        const { status, output, error } = stored as State;
        return { ...migrate(progressIn(stored as State), from) as State, status, output, error };
      },
    },
    data: { history: collection(), signals: collection() },
    vars: () => ({}),
    asks: asksOf(definition),
    async init(c) {
      const runner = new Runner(code, c as Context);
      Object.assign(c.vars as object, { runner });
      const outcome = await init?.(c);
      return outcome instanceof Failure ? outcome : await runner.open();
    },
    onErase: async (c) => (await Runner.abandon(c as Context), onErase?.(c)),
  };
  return class extends (defineActor(actor as never) as ActorClass) {
    constructor() {
      super();
      const model = this[INTERNALS].model as StateModel;
      Object.assign(model, { busy: () => model.state.status === "running" });
    }
  };
}
