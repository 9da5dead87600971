import { INTERNALS } from "../../base/internals.ts";
import { expect, expectFunction } from "../../base/options.ts";
import { failure } from "../../base/result.ts";
import type { Handler } from "../blueprint.ts";
import { Context, Failure } from "../context.ts";
import type { ActorContext } from "../types.ts";
import { Conflict, Transaction } from "./transaction.ts";

/** How often a handler runs when others keep setting the keys that it changes. */
const MAX_RUNS = 5;

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

function join(handler: Handler, self: unknown, c: Transaction, payload: unknown): unknown {
  const failed = c.join();
  const pass = (result: unknown) => (result instanceof Failure && failed(), result);
  const rethrow = (error: unknown) => {
    failed();
    throw error;
  };
  try {
    const result = handler.call(self, c, payload);
    return isThenable(result) ? Promise.resolve(result).then(pass, rethrow) : pass(result);
  } catch (error) {
    return rethrow(error);
  }
}

function transact(handler: Handler, self: unknown, outer: Context, payload: unknown): unknown {
  const { ask } = outer[INTERNALS];
  /** Not through promises that adopt each other: those take steps that the host cannot see. */
  let later: { resolve(result: unknown): void; reject(error: unknown): void } | undefined;
  let reply: Promise<unknown> | undefined;

  function run(count: number): unknown {
    const c = new Transaction(outer);
    function end(result: unknown): unknown {
      if (result instanceof Failure) return (c.abort(), result);
      const outcome = c.commit(result, !!reply);
      if (!(outcome instanceof Conflict)) return outcome;
      if (count < MAX_RUNS) return run(count + 1);
      const message =
        `"${outcome.key}" was set by a concurrent ask during each of ${count} runs of this atomic one.`;
      return new Failure(failure("CONFLICT", message, { key: outcome.key })[1]);
    }
    let result;
    try {
      const isConnection = payload && ask.stored?.connection && payload === outer.connection;
      // A payload may hold objects of the state, which the handler can then find there.
      result = handler.call(self, c, isConnection ? c.connection : c.drafts.of(payload));
    } catch (error) {
      c.abort();
      throw error;
    }
    if (!isThenable(result)) return end(result);
    reply ??= new Promise((resolve, reject) => later = { resolve, reject });
    Promise.resolve(result).then((value) => {
      ask.onProgress?.();
      const outcome = end(value);
      if (outcome !== reply) later!.resolve(outcome);
    }).catch((error) => {
      c.abort();
      later!.reject(error);
    });
    return reply;
  }
  return run(1);
}

/**
 * Wraps a `defineActor` handler. All that it does through its `c` takes effect together when it
 * returns. If it throws, fails or its host is killed, none of it has happened.
 */
export function atomic<
  Payload extends [payload?: unknown],
  Result,
  State,
  Events,
  Input,
  Name extends string,
  Vars = unknown,
  Data = unknown,
>(
  handler: (c: ActorContext<State, Events, Input, Name, Vars, Data>, ...payload: Payload) => Result,
): (c: ActorContext<State, Events, Input, Name, Vars, Data>, ...payload: Payload) => Result;
export function atomic(handler: Handler): Handler {
  expectFunction(handler, "The handler");
  expect(!handler[INTERNALS]?.live, "An atomic handler", "one that may write", "a live one");
  function wrapped(this: unknown, c: ActorContext, payload?: unknown) {
    expect(c instanceof Context, "The c of an atomic handler", "one that an actor has made", c);
    const { model, ask } = c[INTERNALS];
    const mayWrite = c instanceof Transaction || c.constructor === Context;
    expect(mayWrite, "An atomic handler", "called by one that may write", "a live one");
    expect(
      !model.isConcurrent(ask.asktype),
      "An atomic ask",
      "left out of concurrent",
      ask.asktype,
    );
    if (c instanceof Transaction && c.open) return join(handler, this, c, payload);
    return transact(handler, this, c, payload);
  }
  return Object.assign(wrapped, { [INTERNALS]: { atomic: true } });
}
