import assert from "node:assert/strict";
import { sql } from "../../adapters/sql/mod.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { live } from "../../core/live/mod.ts";
import { atomic, defineActor } from "../../mod.ts";

export const NOTES = "CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT NOT NULL)";

export async function texts(db) {
  return (await db.query("SELECT text FROM notes ORDER BY rowid")).map(({ text }) => text);
}

/** A promise with `open()`, which resolves it. */
export function gate() {
  const { promise, resolve } = Promise.withResolvers();
  return Object.assign(promise, { open: resolve });
}

/**
 * Runs `body` against one host, whose asks run functions: `run((db, c) => …, how)` gives the result
 * or throws the error. It fails if anything is left in `errors`. `store.spoil` fails the next commit.
 */
export async function hosted(open, migrations, body, more = {}, options = {}) {
  const [scripts, errors, commits] = [[], [], []];
  const plain = (c, at) => scripts[at](c.data.db, c);
  const Class = defineActor({
    state: () => ({ count: 0 }),
    ...more,
    data: { db: sql({ migrations }), ...more.data },
    asks: { plain, atomic: atomic(plain), beside: plain, live: live(plain) },
    concurrent: ["beside"],
  });
  const inner = await open();
  const store = {
    ...inner,
    commit(epoch, changes) {
      if (store.spoil) return (store.spoil = false, Promise.reject(new Error("Spoiled")));
      commits.push(changes);
      return inner.commit(epoch, changes);
    },
  };
  const onError = (error) => void errors.push(error.errmsg ?? error.message);
  const host = durableActors({ actors: { c: Class }, store, onError, ...options });
  const script = (work) => scripts.push(work) - 1;
  async function run(work, how = "plain", key = "k") {
    const [data, error] = await host.ref("c", key).ask(how, script(work));
    if (error) throw Object.assign(new Error(error.errmsg), error);
    return data;
  }
  try {
    await body({ run, script, host, ref: host.ref("c", "k"), store, commits, errors });
  } finally {
    await host.close();
  }
  assert.deepEqual(errors, []);
}
