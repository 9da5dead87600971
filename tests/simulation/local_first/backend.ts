import { actorServer } from "../../../bridge/server/server.ts";
import { LocalHost } from "../../../core/durable/host/local_host.ts";
import { atomic } from "../../../mod.ts";
import { openToAll } from "../../support/clients.ts";
import { memoryCluster } from "../../support/cluster.ts";
import { spyStore } from "../../support/durable.ts";
import { boardClass } from "../../support/local_first.ts";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A card's last word says what the server makes of it. The page's handler takes them all. */
export const FATES = { failed: "NO", denied: "FORBIDDEN", barred: "FORBIDDEN" };

/** A server, or a cluster, of a kind that the seed picks. `kill()` ends some of it, and `start()` has it back. */
export function createBackend(random, network) {
  const traits = random.some(["cluster", "rule", "view", "middleware", "awaits", "drowsy"], 0.4);
  const has = (trait) => traits.includes(trait);
  const add = atomic((c, card) => {
    if (card.endsWith("failed") || card.endsWith("barred")) return c.fail("NO");
    c.set({ cards: [...c.state.cards, card], edits: c.state.edits + 1 });
    return card;
  });
  const Board = boardClass({
    ...has("drowsy") && { idleMs: 20 },
    ...has("rule") && { authorize: (_, { payload }) => !`${payload}`.endsWith("barred") },
    asks: {
      add: has("awaits") ? (c, card) => pause(random.below(9)).then(() => add(c, card)) : add,
    },
  });
  const allows = (payload) => !`${payload}`.endsWith("denied");
  const { options } = openToAll({
    actors: { board: Board },
    authorize: ({ payload }) => allows(payload),
    ...has("view") && {
      view: ({ value }) => structuredClone(value),
      authorize: ({ payload }) => pause(random.below(20)).then(() => allows(payload)),
    },
    ...has("middleware") && {
      middleware: [(_, next) => async (asktype, payload) => {
        await pause(random.below(9));
        if (/^(add|say)$/.test(asktype) && random.chance(0.05)) {
          return [null, { errcode: "RATE_LIMITED", errmsg: "Later." }];
        }
        const result = await next(asktype, payload);
        await pause(random.below(9));
        return result;
      }],
    },
  });

  const backend = { traits, faulty: true };
  /** Commits take time, and some fail: before they are made, or after. */
  function unreliable(store) {
    const { commit } = store;
    store.commit = async (...args) => {
      const fails = backend.faulty && random.chance(0.03) && random.pick(["before", "after"]);
      await pause(random.below(4));
      if (fails === "before") throw new Error("The disk has failed.");
      const committed = await commit(...args);
      await pause(random.below(4));
      if (fails) throw new Error("The disk has failed.");
      return committed;
    };
    return Object.assign(store, { close() {} });
  }

  if (has("cluster")) {
    const cluster = memoryCluster(options);
    const place = cluster.placeOf("board/b");
    unreliable(place.store);
    network.server = cluster.server;
    return Object.assign(backend, {
      kill: () => (cluster.down = true, place.host && place.kill()),
      start: () => cluster.down = false,
    });
  }
  const store = unreliable(spyStore());
  let host;
  Object.assign(backend, {
    kill() {
      network.server = undefined;
      network.cut();
      host.halt({ errcode: "KILLED" });
    },
    start: () =>
      network.server ??= actorServer(options, () => host = new LocalHost(options, store)),
  });
  backend.start();
  return backend;
}
