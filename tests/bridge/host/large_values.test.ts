import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { ActorBridgeClient, ActorBridgeHost } from "../../../bridge/mod.ts";
import { Actor, defineActor } from "../../../mod.ts";
import { makeSystem, record } from "../../support/actors.ts";
import { settled } from "../../support/async.ts";
import { withClock } from "../../support/clock.ts";
import { connectTo, serveOn, spyStore } from "../../support/durable.ts";
import { line, SHAPES } from "../../support/edits.ts";
import { Hub } from "../../support/hub.ts";

const test = (title, body) => it(title, withClock(body));

/** The characters that go over the hub while `action` runs. */
async function traffic(hub, action) {
  hub.log.length = 0;
  await action();
  await settled();
  return hub.log.join("").length;
}

const holder = ([make, change]) =>
  defineActor({
    state: () => ({ value: make(2_000) }),
    asks: { change: (c, n) => c.set({ value: change(c.state.value, n) }) },
  });

const hosts = {
  "a plain system"(hub, Class) {
    const { system } = makeSystem();
    system.registerChild("app", "a", new Class());
    new ActorBridgeHost(system, hub.transport());
    return new ActorBridgeClient(hub.transport()).remoteRef("app/a");
  },
  async "a durable host"(hub, Class) {
    await serveOn(hub.transport(), Class, spyStore());
    return connectTo(hub.transport()).ref();
  },
};

for (const [host, start] of Object.entries(hosts)) {
  describe(`${host} sends only the change`, () => {
    for (const [name, shape] of Object.entries(SHAPES)) {
      test(name, async () => {
        const hub = new Hub();
        const ref = await start(hub, holder(shape));
        const seen = record(ref, "value");
        await settled();
        assert.ok(await traffic(hub, () => ref.ask("change", 5_003)) < 600);
        assert.deepEqual(seen, [shape[0](2_000), shape[1](shape[0](2_000), 5_003)]);
      });
    }
  });
}

describe("text that has grown", () => {
  test("goes whole to a client of the first release, inside a patch of the rest", async () => {
    const [hub, { system }, actor] = [new Hub(), makeSystem(), new Actor()];
    const value = (more) => ({ lines: [line(1), { text: `${"x".repeat(100)}${more}` }] });
    system.registerChild("app", "a", actor);
    actor.publish("t", value(""), true);
    new ActorBridgeHost(system, hub.transport());
    const frames = [["hello", 0, 1e6], ["sub", "app/a", "t"]];
    hub.inject(`greenroom/1 old ${hub.log[0].split(" ")[1]}\n${JSON.stringify(frames)}`);
    record(new ActorBridgeClient(hub.transport()).remoteRef("app/a"), "t");
    await settled();
    actor.publish("t", value("y"), true);
    await settled();
    const patchOf = (
      text,
    ) => ["keys", { lines: ["items", [[0, 1], [1, ["keys", { text }, {}]]]] }, {}];
    assert.deepEqual(hub.frames("patch").map((frame) => frame[4]), [
      patchOf(["set", value("y").lines[1].text]),
      patchOf(["append", "y"]),
    ]);
  });
});

describe("a client that has a large value already", () => {
  async function start() {
    const [hub, store, Class] = [new Hub(), spyStore(), holder(SHAPES.append)];
    let host = await serveOn(hub.transport(), Class, store);
    const ref = connectTo(hub.transport()).ref();
    const seen = record(ref, "value");
    await ref.ask("change", 2_000);
    async function restart(meanwhile) {
      await host.kill();
      await meanwhile?.(store, Class);
      host = await serveOn(hub.transport(), Class, store);
    }
    return { hub, ref, seen, restart };
  }

  test("is not sent it by the next host, and goes on from it", async () => {
    const { hub, ref, seen, restart } = await start();
    const before = seen.at(-1);
    assert.ok(
      await traffic(hub, () => restart().then(settled).then(() => ref.ask("change", 2_001))) <
        1_500,
    );
    assert.deepEqual([seen.at(-2) === before, seen.at(-1)[7] === before[7], seen.at(-1).length], [
      true,
      true,
      2_002,
    ]);
  });

  test("is sent it if it has changed meanwhile", async () => {
    const { seen, restart } = await start();
    await restart(async (store, Class) => {
      const other = new Hub();
      const host = await serveOn(other.transport(), Class, store);
      await connectTo(other.transport()).ref().ask("change", 7);
      await host.kill();
    });
    await settled();
    assert.deepEqual(seen.at(-1).slice(-2), [line(2_000), line(7)]);
  });

  test("from an earlier subscription is not sent it, unless the application has changed its copy", async () => {
    const { hub, ref, seen } = await start();
    const expected = structuredClone(seen.at(-1));
    for (const spoil of [false, true]) {
      ref.close();
      if (spoil) ref.peek("value").pop();
      const sent = await traffic(
        hub,
        async () => assert.deepEqual(await ref.waitFor("value"), [expected, null]),
      );
      assert.equal(sent > 1_000, spoil);
    }
  });

  test("is not misled by the answer to a subscription that it has ended since", async () => {
    const { ref, seen } = await start();
    const expected = structuredClone(seen.at(-1));
    ref.close();
    ref.subscribe("value", () => {})();
    ref.peek("value").pop();
    const again = record(ref, "value");
    await settled();
    assert.deepEqual(again, [expected]);
  });
});
