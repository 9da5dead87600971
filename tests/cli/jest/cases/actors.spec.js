import { expect, jest, test } from "@jest/globals";
import { ActorSystem, defineActor } from "@greenroom/actors";
import { ActorBridgeClient, ActorBridgeHost } from "@greenroom/actors/bridge";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { ActorTestHarness } from "@greenroom/actors/testing";

const Counter = defineActor({
  state: () => ({ count: 0 }),
  asks: {
    add: (c, amount) => (c.set({ count: c.state.count + amount }), c.state.count),
    later: (c) => void c.schedule.after(60_000, "add", 10),
    echo: (_, payload) => payload,
  },
});

test("the harness, with Jest's fake timers", async () => {
  jest.useFakeTimers();
  const harness = new ActorTestHarness(new Counter());
  await harness.ask("later");
  await jest.advanceTimersByTimeAsync(60_000);
  expect(await harness.ask("add", 1)).toEqual([11, null]);
  jest.useRealTimers();
});

test("a durable actor, with values made in Jest's realm", async () => {
  const host = durableActors({ actors: { counter: Counter }, store: memoryStore() });
  const payload = { at: new Date(5), tags: new Map([["a", new Set([1])]]), raw: Uint8Array.of(1) };
  expect(await host.ref("counter", "one").ask("echo", payload)).toEqual([payload, null]);
  await host.close();
});

test("a bridge, with a message that has to be measured", async () => {
  const listeners = [];
  const end = (index) => ({
    listen: (listener) => listeners[index] = listener,
    send: (message) => Promise.resolve().then(() => listeners[1 - index].message(message)),
    close() {},
  });
  const system = new ActorSystem();
  system.registerChild("app", "counter", new Counter());
  const host = new ActorBridgeHost(system, end(0), { maxMessageBytes: 4_000 });
  const client = new ActorBridgeClient(end(1));
  const ref = client.remoteRef("app/counter");
  expect(await ref.ask("echo", "x".repeat(3_000))).toEqual(["x".repeat(3_000), null]);
  expect((await ref.ask("echo", "é".repeat(3_000)))[1].errcode).toBe("TOO_LARGE");
  client.close();
  host.close();
});
