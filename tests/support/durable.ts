import { DurableRemote } from "../../bridge/client/durable_remote.ts";
import { durableBackend } from "../../bridge/host/durable_backend.ts";
import { remoteDurableLink } from "../../bridge/client/durable_link.ts";
import { Sessions } from "../../bridge/host/sessions.ts";
import { LocalHost } from "../../core/durable/host/local_host.ts";
import { durableActors, memoryStore } from "../../core/durable/mod.ts";
import { DurableRef } from "../../core/durable/ref.ts";
import { defineActor, event } from "../../mod.ts";

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A memory store that logs its commits. `store.before` may delay or fail one. */
export function spyStore() {
  const inner = memoryStore();
  const store = {
    ...inner,
    commits: [],
    async commit(epoch, changes) {
      await store.before?.(changes);
      const committed = await inner.commit(epoch, changes);
      if (committed) store.commits.push(changes.flatMap(({ rows }) => [...rows.keys()]));
      return committed;
    },
    rows: async (actor) => Object.fromEntries((await inner.read(actor)).rows),
  };
  return store;
}

/** An actor for most tests. `log` hears of what runs; `more` is merged into the definition. */
export function counterClass(log = [], more = {}) {
  return defineActor({
    state: (count = 0) => ({ count, note: "" }),
    computed: { double: (state) => state.count * 2 },
    events: { added: event() },
    init: () => log.push("init"),
    destroy: () => log.push("destroy"),
    ...more,
    asks: {
      add(c, amount = 1) {
        c.set({ count: c.state.count + amount });
        c.publish("added", amount);
        return c.state.count;
      },
      get: (c) => c.state.count,
      set: (c, patch) => c.set(patch),
      schedule: (c, [method, ...args]) => c.schedule[method](...args),
      ...more.asks,
    },
  });
}

/** Hosts `Class` as the type "c", with a ref to its key "k". */
export function startDurable(Class, { store = spyStore(), ...options } = {}) {
  const errors = [];
  const onError = (error, info) => void errors.push({ error, ...info });
  const host = durableActors({ actors: { c: Class }, store, onError, ...options });
  return { host, store, errors, ref: host.ref("c", "k") };
}

/** A durable host on a transport, as the hosting tab is. `kill()` ends it without a word. */
export async function serveOn(transport, Class, store, options) {
  const engine = new LocalHost({ actors: { c: Class }, onError() {}, ...options }, store);
  const sessions = new Sessions(durableBackend(engine), transport, {
    rank: await engine.committer.claim(),
  });
  function kill() {
    transport.frozen = true;
    sessions.close();
    return engine.halt({ errcode: "KILLED" });
  }
  engine.onFenced = kill;
  return { engine, kill, transport };
}

export function connectTo(transport, timeoutMs = 60_000) {
  const remote = new DurableRemote(transport, { onError() {} });
  return {
    ref: (key = "k", input) =>
      new DurableRef(remoteDurableLink(remote, timeoutMs, "c", key, input)),
    close: () => remote.connection.close("done"),
  };
}

/** Commits a fixture's rows and wake times, which it has by actor id. */
export async function fill(store, fixture) {
  const changes = Object.entries(fixture).map(([actor, { rows, wakeAt }]) => ({
    actor,
    wakeAt,
    rows: new Map(Object.entries(rows)),
  }));
  await store.commit(await store.claim(), changes);
}
