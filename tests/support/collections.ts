import { collection } from "../../core/collection/mod.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { ActorSystem, atomic, defineActor } from "../../mod.ts";
import { scripted } from "../contracts/collection.js";
import { startDurable } from "./durable.ts";

export const library = { atomic, collection, defineActor, durableActors };

/** An actor with the collection `rows`, on a durable host. `run` is as in `scripted`. */
export function durableRows(options, { definition, ...hostOptions } = {}) {
  const { Class, run } = scripted(library, { data: { rows: collection(options) }, ...definition });
  const started = startDurable(Class, hostOptions);
  return { ...started, Class, run: (script, how) => run(started.ref, script, how) };
}

/** The same in a plain system. */
export function plainRows(options, { definition, system } = {}) {
  const { Class, run } = scripted(library, { data: { rows: collection(options) }, ...definition });
  const errors = [];
  const method = system ? "replaceChild" : "registerChild";
  system ??= new ActorSystem({ onError: (error) => void errors.push({ error }) });
  const ref = system[method]("c", "k", new Class());
  return { system, errors, ref, run: (script, how) => run(ref, script, how) };
}

/** The rows and index entries that a store has for the actor of `durableRows`. */
export function storedRows(store) {
  return store.readRange("%data/c/k", { from: "", to: "~", limit: Infinity });
}

export const messagesIn = (errors) => errors.map(({ error }) => error.message ?? error.errmsg);
