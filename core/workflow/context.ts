import { expect, expectFunction } from "../base/options.ts";
import { type ActorResult, failure } from "../base/result.ts";
import type { State } from "../define_actor/blueprint.ts";
import { fail, thrownFor, WorkflowError } from "./errors.ts";
import type { Execution } from "./execution.ts";
import { type Entry, nameOf } from "./history.ts";
import { Outcome, type Receives } from "./native_races.ts";
import { expectPeer, Peer, type Peers, START_FOR } from "./peers.ts";
import { Scope } from "./scope.ts";
import type { Signals } from "./signals.ts";
import { Step, undoing } from "./step.ts";
import type { Operation } from "./task.ts";
import type { LoopEnd, StepOptions, WorkflowContext } from "./types.ts";
import { textOf, valueOf } from "./values.ts";
import { receiving, requesting, sleeping } from "./waits.ts";

/** What all the `w`s of one execution share. */
export interface Surroundings {
  readonly execution: Execution;
  readonly signals: Signals;
  readonly signalNames: readonly string[];
  readonly receives: Receives;
  readonly peers: Peers;
  readonly type: string;
  readonly key: string | readonly string[];
  /** The entry from which each error that was thrown into the run has come. */
  readonly origins: WeakMap<object, string>;
}

class Done implements LoopEnd<unknown> {
  readonly "~result": unknown;

  constructor(result: unknown) {
    this["~result"] = result;
  }
}

type AskOptions = Pick<StepOptions<unknown>, "undo">;

type Body = (w: WorkflowContext, value?: unknown) => unknown;

/** Calls a run, a round or a branch. To return `w.fail(…)` is the same as to throw it. */
export async function enter(
  around: Surroundings,
  scope: Scope,
  body: Body,
  value?: unknown,
): Promise<unknown> {
  const { execution } = around;
  const outer = execution.entering;
  let result: unknown;
  execution.entering = scope;
  try {
    result = body(contextIn(around, scope), value);
  } finally {
    execution.entering = outer;
  }
  result = await result;
  if (result instanceof WorkflowError) throw result;
  return result;
}

/** Ends a scope whose code has returned. What that has not awaited would otherwise vanish. */
export function leave({ execution }: Surroundings, scope: Scope): void {
  scope.close();
  for (const { id, entry, scope: own } of execution.tasks.new) {
    if (entry || own !== scope || !isActing(execution, scope)) continue;
    execution.host.report(new Error(`${nameOf(id)} was not awaited, and so has never started.`));
  }
  execution.abortClosed();
}

/** Whether what is done in the scope is to take effect. Otherwise it is only replayed. */
function isActing({ history }: Execution, scope: Scope): boolean {
  return !scope.lost && (!history.run!.ending || scope.ofUndo);
}

/** The entries in the scope that have, or may have had, an effect that can be undone. */
function effectsIn({ history }: Execution, scope: Scope): string[] {
  return [...history.entries]
    .filter(([id, { undoable, declined }]) => undoable && !declined && scope.holds(id))
    .map(([id]) => id);
}

function reportEffects(execution: Execution, lost: Scope): void {
  for (const id of effectsIn(execution, lost)) {
    const message = `${
      nameOf(id)
    } has lost its race, and may have taken effect. It is undone only if the run fails or is cancelled.`;
    execution.host.report(failure("NOT_UNDONE", message)[1]);
  }
}

function race(
  around: Surroundings,
  scope: Scope,
  name: string,
  branches: Record<string, Body>,
): Promise<unknown> {
  const { execution } = around;
  const names = Object.keys(branches);
  expect(names.length, "A race's branches", "one or more functions", branches);
  for (const branch of names) expectFunction(branches[branch], `The branch ${branch}`);
  const id = execution.claim(scope, name, "race");
  return new Promise((resolve, reject) => {
    if (id === undefined) return;
    const stored = valueOf(execution.history.entries.get(id)?.value) as string | undefined;
    if (stored !== undefined && !names.includes(stored)) {
      return execution.misfit(
        `The race ${nameOf(id)} was won by "${stored}", which the code no longer has.`,
      );
    }
    const scopes = names.map((branch) =>
      new Scope(scope, [name, branch], (stored ?? branch) === branch ? undefined : "lost")
    );
    names.forEach((winner, index) => {
      const own = scopes[index]!;
      const settle = (action: () => void) => {
        if (own.closed || !execution.live || (stored ?? winner) !== winner) return;
        for (const other of scopes) other.close();
        execution.guard(() => (leave(around, own), action()));
      };
      enter(around, own, branches[winner]!).then((value) =>
        settle(() => {
          if (stored === undefined && isActing(execution, scope)) {
            execution.note(id, "race", { status: "done", value: JSON.stringify(winner) });
            for (const lost of scopes) if (lost !== own) reportEffects(execution, lost);
          }
          resolve({ winner, value });
        }), (error) => settle(() => reject(error)));
    });
  });
}

async function loop(
  around: Surroundings,
  scope: Scope,
  name: string,
  first: unknown,
  body: Body,
): Promise<unknown> {
  const { execution } = around;
  const { progress } = execution;
  expectFunction(body, "A loop's round");
  const id = execution.claim(scope, name, "loop");

  /** It waits until the run has had every finished entry, so that its copy of the progress is exact. */
  function checkpoint(value: unknown, round: number, last?: Scope): Operation {
    const done = value instanceof Done;
    const text = textOf(
      done ? value["~result"] : value,
      `The value of the loop "${name}"`,
      execution.host.losses,
    );
    return {
      start: (task) => task.wait(),
      due: () => [0, 0],
      proceed(task) {
        const state = progress.text;
        if (last) execution.forget(last);
        task.finish({
          status: done ? "done" : "running",
          kept: undefined,
          round,
          value: text,
          state,
        });
      },
    };
  }
  const isStored = id !== undefined && execution.history.entries.has(id);
  let entry = await execution.request(scope, id, "loop", checkpoint(isStored ? null : first, 0));
  if (isStored) progress.restore(entry.state!);
  while (entry.status !== "done" || entry.kept) {
    const round = new Scope(scope, [name, entry.round!]);
    const next = await enter(around, round, body, valueOf(entry.value))
      .finally(() => execution.live && execution.guard(() => leave(around, round)));
    if (next instanceof Done && execution.live && effectsIn(execution, round).length) {
      if (isActing(execution, scope)) execution.note(id!, "loop", { status: "done", kept: true });
      return valueOf(textOf(next["~result"], `The value of the loop "${name}"`));
    }
    const ended = checkpoint(next, entry.round! + +!(next instanceof Done), round);
    entry = await execution.request(scope, scope.closed ? undefined : id, "loop", ended, true);
  }
  return valueOf(entry.value);
}

/** The `w` of one scope. */
function contextIn(around: Surroundings, own: Scope): WorkflowContext {
  const { execution, signals, signalNames, receives, peers, type, key, origins } = around;

  const here = () => own.ofUndo ? own : execution.undoScope ?? own;

  function undoOf({ undo }: AskOptions = {}): Operation["undo"] {
    if (undo === undefined) return;
    expectFunction(undo, "undo");
    return (_, entry) =>
      entry.status === "done"
        ? undoing(execution, entry, (step) => undo((valueOf(entry.value) as ActorResult)[0], step))
        : undefined;
  }

  /** Without signals, no race can lose one. */
  const watched = (promise: Promise<unknown>) => signalNames.length ? Outcome.of(promise) : promise;

  /** `signal` is that of a `receive`. */
  function perform(
    name: string,
    kind: Entry["kind"],
    operation: Operation,
    signal?: string,
  ): Promise<unknown> {
    const scope = here();
    const id = execution.claim(scope, name, kind);
    const outcome = watched(
      execution.request(scope, id, kind, operation).then(({ value, error }) => {
        if (!error) return valueOf(value);
        const thrown = thrownFor(error);
        origins.set(thrown, id!);
        throw thrown;
      }),
    );
    if (signal !== undefined && id !== undefined) {
      const errors = receives.add(signal, id, scope, outcome as Outcome);
      const isNews = !execution.history.entries.has(id) && isActing(execution, scope);
      if (isNews) { for (const error of errors) execution.host.report(error); }
    }
    // It may fail while the run awaits another, and `onError` has heard of that already.
    outcome.catch(() => {});
    return outcome;
  }

  /** A copy, since it is sent only once the run has settled. */
  const copyOf = (payload: unknown) =>
    valueOf(textOf(payload, "The payload", execution.host.losses));

  const w = {
    key,
    fail,
    get state() {
      return execution.progress.state;
    },
    set(patch: State) {
      if (here().closed || !execution.live) return;
      execution.progress.set(patch);
      // A replay takes all that is set between two results as shown, so it is published as one.
      execution.stir();
    },
    step: (name: string, work: () => unknown, options: StepOptions<unknown> = {}) =>
      perform(name, "step", new Step(execution, work, options)),
    sleep: (name: string, until: number | Date) => perform(name, "sleep", sleeping(until)),
    receive(name: string, signal: string, { timeoutMs }: { timeoutMs?: number } = {}) {
      expect(signalNames.includes(signal), "The signal", "one of those in `signals`", signal);
      return perform(name, "receive", receiving(signals, signal, timeoutMs), signal);
    },
    ref: (Class: unknown, key: Peer["key"], { input }: { input?: unknown } = {}) =>
      new Peer(Class, key, input),
    ask(name: string, to: unknown, ask: string, given?: unknown, options?: AskOptions) {
      expectPeer(to);
      const payload = copyOf(given);
      return perform(
        name,
        "ask",
        requesting(signals, (token) => peers.request(to, ask, payload, token), undoOf(options)),
      ) as Promise<ActorResult>;
    },
    tell(name: string, to: unknown, ask: string, payload?: unknown) {
      expectPeer(to);
      const scope = here();
      const id = execution.claim(scope, name, "tell");
      const sent = execution.history.entries.get(id!)?.status === "done";
      if (id === undefined || sent || !isActing(execution, scope)) return;
      const copy = copyOf(payload);
      execution.guard(() => {
        peers.tell(to, ask, copy);
        execution.note(id, "tell", { status: "done" });
      });
    },
    run(name: string, to: unknown, given?: unknown, options?: AskOptions) {
      expectPeer(to);
      const input = copyOf(given);
      const start = (token: string, again: boolean) =>
        peers.request(to, START_FOR, { input, again, parent: { type, key, token } }, token, true);
      return perform(
        name,
        "run",
        requesting(signals, start, undoOf(options), () => peers.tell(to, "cancel", undefined)),
      );
    },
    race: (name: string, branches: Record<string, Body>) =>
      watched(race(around, here(), name, branches)),
    loop: (name: string, first: unknown, round: Body) =>
      watched(loop(around, here(), name, first, round)),
    done: (result: unknown) => new Done(result),
  };
  return w as unknown as WorkflowContext;
}
