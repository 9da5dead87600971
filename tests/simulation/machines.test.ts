// Machines on a fake clock, with the host killed before and after each of a program's commits.
import assert from "node:assert/strict";
import { it } from "node:test";
import { assign, emit, fromPromise, sendParent, setup } from "xstate";
import { fromMachine } from "../../adapters/xstate/mod.ts";
import { memoryStore } from "../../core/durable/mod.ts";
import { settled } from "../support/async.ts";
import { withClock } from "../support/clock.ts";
import { connectTo, serveOn, sleep } from "../support/durable.ts";
import { Hub } from "../support/hub.ts";
import { randomFrom } from "./random.ts";

const SEEDS = 12;

/** How long a host is gone. A delay may be late by that, and by the slow commits around it. */
const DOWN_MS = 7;
const SLACK_MS = 200;

const never = () => new Promise(() => {});

/** Each order is a child that charges, waits out its delay, and then tells the shop. */
function shopMachine(onCharge) {
  const order = setup({
    actors: { charge: fromPromise(({ input }) => (onCharge(input.id), sleep(input.chargeMs))) },
    delays: { cooling: ({ context }) => context.coolMs },
  }).createMachine({
    context: ({ input }) => input,
    initial: "charging",
    states: {
      charging: {
        invoke: {
          src: "charge",
          input: ({ context }) => context,
          onDone: { target: "cooling", actions: assign({ chargedAt: () => Date.now() }) },
        },
      },
      cooling: { after: { cooling: "cleared" } },
      cleared: { entry: sendParent(({ context }) => ({ ...context, type: "cleared" })) },
    },
  });
  return setup({ actors: { order } }).createMachine({
    context: () => ({ orders: [], cleared: [], openedAt: Date.now() }),
    after: {
      5_000: {
        actions: assign({
          late: ({ context }) => [...context.late ?? [], Date.now() - context.openedAt - 5_000],
        }),
      },
    },
    on: {
      order: {
        actions: assign({
          orders: (
            { context, event, spawn },
          ) => [...context.orders, spawn("order", { id: event.id, input: event })],
        }),
      },
      cleared: {
        actions: [
          assign({
            cleared: ({ context, event: { id, chargedAt, coolMs } }) => [
              ...context.cleared,
              { id, late: Date.now() - chargedAt - coolMs },
            ],
          }),
          emit(({ event }) => ({ type: "shipped", id: event.id })),
        ],
      },
    },
  });
}

function programOf(seed) {
  const random = randomFrom(seed);
  return {
    gatherTicks: random.pick([0, 1, 24]),
    commitMs: random.pick([0, 0, 3]),
    idleMs: random.pick([1, 50, 30_000]),
    orders: Array.from({ length: 1 + random.below(3) }, (_, index) => ({
      id: `o${index}`,
      at: random.pick([0, 0, 4, 900]),
      via: random.pick(["ask", "send"]),
      chargeMs: random.pick([0, 2, 300]),
      coolMs: random.pick([0, 1, 1_000, 8_000]),
    })),
  };
}

/** Returns how many commits there were. */
async function run(clock, program, kill) {
  const [hub, store] = [new Hub(), memoryStore()];
  const faults = [];
  const replies = [];
  let [commits, host, stored] = [0, undefined, undefined];
  const read = async () =>
    JSON.parse((await store.read("c/k")).rows.get('topic:"snapshot"') ?? "null");
  const expect = (holds, what) => holds || faults.push(what);

  async function boot() {
    let alive = true;
    function die() {
      alive = false;
      host.kill();
      sleep(DOWN_MS).then(boot);
      return never();
    }
    async function commit(epoch, changes) {
      const fatal = commits++ === kill?.at;
      if (program.commitMs) await sleep(program.commitMs);
      if (fatal && kill.when === "before") return die();
      const committed = await store.commit(epoch, changes);
      stored = await read();
      return fatal ? die() : committed;
    }
    const Shop = fromMachine(shopMachine((id) => {
      const state = stored?.children[id]?.snapshot.value ?? "charging";
      expect(!alive || state === "charging", `${id} is charged again when it is ${state}`);
    }));
    host = await serveOn(hub.transport(), Shop, { ...store, commit }, {
      idleMs: program.idleMs,
      onError: (error) => alive && faults.push(error),
    });
    host.engine.committer.gatherTicks = program.gatherTicks;
  }

  await boot();
  const client = connectTo(hub.transport());
  const ref = client.ref();
  const shipped = [];
  ref.subscribe("shipped", (_, { id }) => {
    expect(
      stored.context.cleared.some((one) => one.id === id),
      `${id} is shipped before its commit`,
    );
    shipped.push(id);
  });
  for (const { at, via, ...order } of program.orders) {
    sleep(at).then(() => ref[via]("order", order)).then(([, error]) => {
      expect(
        error || via === "send" || stored.children[order.id],
        `${order.id} is acknowledged before its commit`,
      );
      replies.push(error);
    });
  }
  await settled();
  await clock.tickAsync(20_000);

  const ids = program.orders.map(({ id }) => id);
  const { orders, cleared, late = [] } = stored.context;
  const idsOf = (list) => list.map(({ id }) => id).sort();
  assert.deepEqual(
    [faults, replies, idsOf(orders), idsOf(cleared), late.length, new Set(shipped).size],
    [[], ids.map(() => null), ids, ids, 1, shipped.length],
  );
  for (const ms of [...late, ...cleared.map(({ late }) => late)]) {
    assert.ok(ms >= 0 && ms <= SLACK_MS, `A delay has run ${ms} ms after its deadline.`);
  }
  const { rows } = await store.read("c/k");
  assert.deepEqual([...rows.keys()].filter((key) => /^(timer|message):/.test(key)), []);

  client.close();
  host.kill();
  await settled();
  clock.reset();
  return commits;
}

it(
  "a machine's transitions, its children's progress and its delays each happen once, and on time",
  withClock(async (clock) => {
    let kills = 0;
    for (let seed = 1; seed <= SEEDS; seed++) {
      const program = programOf(seed);
      const commits = await run(clock, program);
      for (let at = 0; at < commits; at++) {
        for (const when of ["before", "after"]) {
          kills++;
          await run(clock, program, { at, when }).catch((cause) => {
            throw new Error(`Seed ${seed}, killed ${when} commit ${at}: ${cause.message}`, {
              cause,
            });
          });
        }
      }
    }
    assert.ok(kills > 10 * SEEDS, `Only ${kills} kills.`);
  }),
);
