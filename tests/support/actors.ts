import { Actor, ActorSystem } from "../../mod.ts";

export const MAILBOXES = ["concurrent", "serial"];

/** A system whose `onError` calls are kept in `errors`. */
export function makeSystem(options = {}) {
  const errors = [];
  const onError = (error, info) => void errors.push({ error, ...info });
  return { system: new ActorSystem({ onError, ...options }), errors };
}

/** A class actor from `(self, payload, ctx) => result` handlers and further members. */
export function actorWith(handlers = {}, members = {}) {
  class Scripted extends Actor {
    ask(asktype, payload, ctx) {
      if (!Object.hasOwn(handlers, asktype)) return super.ask(asktype, payload);
      return handlers[asktype](this, payload, ctx);
    }
  }
  return Object.assign(new Scripted(), members);
}

export const echo = (_, payload) => [payload, null];

/** Answers with whatever the promise that is its payload gives. */
export const hold = async (_, gate) => [await gate, null];

export function crash(self, reason) {
  self.crash(reason);
  return ["crashed", null];
}

/** The values that a subscriber gets, as a growing array. */
export function record(ref, topic) {
  const values = [];
  ref.subscribe(topic, (_, data) => void values.push(data));
  return values;
}

export async function codeOf(reply) {
  return (await reply)[1]?.errcode;
}

/** Replaces a console method while `action` runs, and returns the calls. */
export async function captureConsole(method, action) {
  const original = console[method];
  const calls = [];
  console[method] = (...args) => void calls.push(args);
  try {
    await action();
  } finally {
    console[method] = original;
  }
  return calls;
}
