// Each gets the site, and returns one `round` of its work and, if it has one, a `check` of all rounds.
import assert from "node:assert/strict";
import { once } from "node:events";
import { WebSocket } from "ws";
import { localFirst } from "../../../bridge/local_first/mod.ts";
import { observe } from "../../../core/live/mod.ts";
import { data } from "../../contracts/together.js";
import { until } from "../../support/async.ts";
import { sleep } from "../../support/durable.ts";
import { Counter, KEYS } from "./actors.ts";

const keyOf = (number) => `${number % KEYS}`;

async function sumOver(remote, type, ask, prefix = "") {
  let sum = 0;
  for (let key = 0; key < KEYS; key++) sum += await data(remote.ref(type, prefix + key).ask(ask));
  return sum;
}

/** Resolves once a live ask has had a result that `fits`. */
function observed(ref, name, payload, fits) {
  let stop;
  return new Promise((resolve) => {
    stop = observe(ref, name, payload, ([result]) => result && fits(result) && resolve());
  }).then(() => stop());
}

export const USES = {
  /** A round is 100 asks, two crashes and a cut. */
  "asks and crashes"({ system, open }) {
    const { remote, cut } = open("counter");
    const local = system.registerChild("soak", "counter", new Counter(), {
      factory: () => new Counter(),
      windowMs: 0,
    });
    const refs = Array.from({ length: KEYS }, (_, key) => remote.ref("counter", keyOf(key)));
    for (const ref of [local, ...refs]) ref.subscribe("count", () => {});
    return {
      async round(number) {
        const ref = refs[number % KEYS];
        const leave = ref.subscribe(`topic${number}`, () => {});
        const replies = [local, ref].flatMap((one) =>
          Array.from({ length: 50 }, () => data(one.ask("add", 1, { timeoutMs: 60_000 })))
        );
        await sleep(number % 3);
        cut();
        await Promise.all(replies);
        await Promise.all([local.ask("crash"), ref.ask("crash")]);
        leave();
      },
      check: async (rounds) => assert.equal(await sumOver(remote, "counter", "get"), 50 * rounds),
    };
  },

  "atomic handlers and tells"({ open }) {
    const { remote } = open("payer");
    return {
      async round(number) {
        const pay = (refused) =>
          remote.ref("account", keyOf(number)).ask("pay", { to: keyOf(number * 7 + 1), refused });
        const [[, none], [, refusal]] = await Promise.all([pay(false), pay(true)]);
        assert.deepEqual([none, refusal.errcode], [null, "REFUSED"]);
      },
      async check() {
        await sleep(1_000);
        assert.equal(await sumOver(remote, "account", "balance"), 0);
      },
    };
  },

  "erasure"({ open }) {
    const { remote } = open("writer");
    return {
      async round(number) {
        const ref = remote.ref("draft", `${number}`);
        await data(ref.create());
        await data(ref.ask("write", "A line"));
        await data(number % 2 ? ref.destroy() : ref.ask("discard"));
      },
    };
  },

  "collections and live asks"({ open }) {
    const [ann, bob] = [open("ann").remote, open("bob").remote];
    let newest;
    observe(bob.ref("room", "0"), "latest", { limit: 50 }, ([items]) => newest = items?.[0]);
    return {
      async round(number) {
        const [text, room] = [`${number}`, keyOf(number)];
        await Promise.all([
          observed(
            bob.ref("room", room),
            "latest",
            { limit: 5, number },
            ([first]) => first?.value.text === text,
          ),
          data(ann.ref("room", room).ask("say", text)),
        ]);
      },
      check: (rounds) => until(() => newest?.key === Math.ceil(rounds / KEYS)),
    };
  },

  "SQL"({ open }) {
    const { remote } = open("clerk");
    return {
      round(number) {
        const [ref, note] = [remote.ref("ledger", keyOf(number)), `${number}`];
        return Promise.all([
          observed(ref, "last", undefined, (last) => last === note),
          data(ref.ask("enter", note)),
        ]);
      },
    };
  },

  "workflows"({ open }) {
    const { remote } = open("buyer");
    return {
      async round(number) {
        const ref = remote.ref("order", `${number}`);
        const reach = (wanted) => data(ref.waitFor("status", (status) => status === wanted));
        await data(ref.ask("start", number));
        while (!(await data(ref.ask("history"))).some(({ kind }) => kind === "receive")) {
          await sleep(5);
        }
        await data(ref.ask(number % 2 ? "cancel" : "approved"));
        await reach(number % 2 ? "cancelled" : "done");
        await data(ref.destroy());
      },
      check: async (rounds) =>
        assert.equal(await sumOver(remote, "counter", "get", "orders "), rounds),
    };
  },

  "raw handlers"({ url }) {
    const headers = { authorization: "Bearer raw" };
    return {
      async round(number) {
        const [address, body] = [`${url}/echo/${keyOf(number)}/raw/${number}`, `${number}`];
        assert.equal(await (await fetch(address, { method: "POST", headers, body })).text(), body);
        const socket = new WebSocket(address.replace("http", "ws"), { headers });
        await once(socket, "open");
        socket.send(body);
        assert.equal(`${await once(socket, "message").then(([echo]) => echo)}`, body);
        socket[number % 2 ? "close" : "terminate"]();
      },
    };
  },

  "local first"({ open }) {
    const local = localFirst({ actors: { counter: Counter }, predict: { counter: ["add"] } });
    const { remote, cut } = open("traveller", { local });
    const refOf = (number) => remote.ref("counter", `local ${keyOf(number)}`);
    return {
      async round(number) {
        const ref = refOf(number);
        const leave = ref.subscribe("double", () => {});
        await data(ref.waitFor("count"));
        const replies = Array.from({ length: 5 }, () => data(ref.ask("add", 1)));
        if (number % 5 === 0) cut();
        const counts = await Promise.all(replies);
        assert.equal(counts.at(-1), 5 * (Math.floor(number / KEYS) + 1));
        leave();
      },
      check: () => until(() => local.pending.value === 0),
    };
  },

  /** An operator who looks at what the others use, and at ever new actors. */
  "the inspector"({ url }) {
    async function call(path, method, body) {
      const headers = { authorization: "Bearer operator", "content-type": "application/json" };
      const response = await fetch(`${url}/_inspector/api/${path}`, { method, headers, body });
      assert.equal(response.status, 200, `${path}: ${await response.text()}`);
    }
    return {
      async round(number) {
        for (const type of ["counter", "account", "room", "ledger"]) {
          await call(`actors/${type}/${keyOf(number)}`);
        }
        await call("actors/order?limit=20");
        await call("problems");
        const own = `actors/room/inspected-${number}`;
        await call(own);
        await call(
          `${own}/ask/say`,
          "POST",
          JSON.stringify({ payload: "Hello", caller: { id: "ann", type: "client" } }),
        );
        await call(`${own}/collections/messages`);
        await call(own, "DELETE");
      },
    };
  },
};
