import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { SendQueue } from "../../../bridge/slow_link/send_queue.ts";
import { WebSocketTransport } from "../../../bridge/transports/web_socket.ts";
import { codeOf, record } from "../../support/actors.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { withClock } from "../../support/clock.ts";
import { counterClass } from "../../support/durable.ts";
import { onNetwork } from "../../support/network.ts";

const LARGE = "x".repeat(1_200_000);
const UPLOAD = "y".repeat(1_000_000);
const asks = {
  large: () => LARGE,
  fill: (c) => c.set({ note: LARGE }),
  echo: (_, value) => value,
  never: () => new Promise(() => {}),
};
const actors = { c: counterClass([], { asks }) };

/** At 256 kbit/s, on which each of the large values takes over 30 s. */
function test(title, body, options) {
  it(
    title,
    onNetwork({ actors, ...options }, async (network, clock) => {
      network.bytesPerSecond = 32_000;
      await network.server.ref("c", "doc").ask("fill");
      const remote = network.connect();
      const [doc, other] = ["doc", "other"].map((key) => remote.ref("c", key));
      await network.run(other.ask("get"));
      await body({ network, clock, remote, doc, other, run: network.run });
    }),
  );
}

const SOON = { timeoutMs: 5_000 };

describe("a slow link", () => {
  test("brings a large value, on one connection and at the link's speed", async ({ network, clock, doc, run }) => {
    const began = clock.now;
    assert.ok((await run(doc.waitFor("note")))[0] === LARGE);
    assert.deepEqual([network.dials.length, clock.now - began < 40_000], [
      1,
      true,
    ]);
  });

  test("carries a large payload and a large result without a timeout", async ({ network, other, run }) => {
    assert.ok((await run(other.ask("echo", UPLOAD)))[0] === UPLOAD);
    assert.equal(network.dials.length, 1);
  });

  test(
    "does not take one message over maxBufferedBytes for a client that has stopped reading",
    async ({ network, other, run }) => {
      assert.ok((await run(other.ask("large")))[0] === LARGE);
      assert.deepEqual([network.dials.length, network.errors], [1, []]);
    },
    { limits: { maxBufferedBytes: 100_000 } },
  );

  test("lets small asks and other actors' values pass a download", async ({ clock, doc, other, run }) => {
    const [notes, counts] = [record(doc, "note"), record(other, "count")];
    assert.deepEqual(await run(other.ask("add", 1, SOON)), [1, null]);
    await clock.tickAsync(1_000);
    assert.deepEqual(await run(doc.ask("get", null, SOON)), [0, null]);
    assert.deepEqual([counts, notes.length], [[0, 1], 0]);
    assert.ok((await run(doc.waitFor("note")))[0] === LARGE);
  });

  test("lets asks of other actors pass an upload, and keeps the order of one actor's", async ({ doc, other, run }) => {
    const upload = doc.ask("set", { note: UPLOAD, count: 10 });
    const after = doc.ask("add");
    assert.deepEqual(await run(other.ask("add", 1, SOON)), [1, null]);
    assert.deepEqual(await run(Promise.all([upload, after])), [[
      undefined,
      null,
    ], [11, null]]);
  });

  test("still answers an ask after what it published", async ({ other, run }) => {
    record(other, "note");
    await run(other.waitFor("note"));
    assert.ok(
      await run(other.ask("fill").then(() => other.peek("note") === LARGE)),
    );
  });

  test("still times an ask out, once the link is free, and at once by its own timeoutMs", async ({ clock, doc, other, run }) => {
    const began = clock.now;
    record(doc, "note");
    const [own, usual] = [other.ask("never", null, SOON), other.ask("never")];
    assert.deepEqual([await run(codeOf(own)), clock.now - began], [
      "TIMEOUT",
      5_000,
    ]);
    assert.deepEqual([await run(codeOf(usual)), clock.now - began < 70_000], [
      "REMOTE_TIMEOUT",
      true,
    ]);
  });

  test("is still given up when it dies in mid-message", async ({ network, clock, doc, run }) => {
    const note = doc.waitFor("note");
    await clock.tickAsync(5_000);
    network.drops = () => network.dials.length === 1;
    await clock.tickAsync(31_000);
    assert.equal(network.dials.length, 2);
    assert.ok((await run(note))[0] === LARGE);
  });

  test("cuts no character in two", async ({ other, run }) => {
    for (const text of ["🌿".repeat(20_000), `a${"🌿".repeat(20_000)}`]) {
      assert.ok((await run(other.ask("echo", text)))[0] === text);
    }
  });

  test("gets what is under way when the server closes", async ({ network, clock, other, run }) => {
    network.bytesPerSecond = 200_000;
    const reply = other.ask("large");
    await clock.tickAsync(500);
    await network.stop();
    assert.ok((await run(reply))[0] === LARGE);
  });

  it(
    "is borne longer each time by a client whose host sends no pieces",
    onNetwork({ actors }, async (network) => {
      network.bytesPerSecond = 32_000;
      const hosts = [];
      const { client, ref } = startClient(
        new WebSocketTransport(() => {
          const [near, far] = network.pair();
          hosts.push(
            startHost(new WebSocketTransport(far), {}, { expose: ["app/a"] }),
          );
          hosts.at(-1).actor.publish("note", LARGE, true);
          return near;
        }),
      );
      assert.ok((await network.run(ref.waitFor("note")))[0] === LARGE);
      assert.equal(network.dials.length, 2);
      client.close();
      for (const { host } of hosts) host.close();
    }),
  );

  for (const dies of [false, true]) {
    it(
      dies
        ? "is given up in the end by a host that waits for a whole message"
        : "carries a large payload whole, to a host that is told to wait",
      onNetwork({ actors }, async (network, clock) => {
        network.bytesPerSecond = 8_000;
        const [hosts, sockets] = [[], []];
        const { client } = startClient(
          new WebSocketTransport(() => {
            const [near, far] = network.pair();
            sockets.push(far);
            const measure = (_, text) => [text?.length, null];
            hosts.push(startHost(new WebSocketTransport(far), { measure }, { expose: ["app/a"] }));
            return near;
          }),
        );
        const ref = client.remoteRef("app/a", 600_000);
        await network.run(ref.ask("measure"));
        const reply = ref.ask("measure", UPLOAD);
        if (dies) {
          await clock.tickAsync(5_000);
          network.drops = () => true;
          await clock.tickAsync(360_000);
          assert.deepEqual([await codeOf(reply), sockets[0].readyState > 1], [
            "DISCONNECTED",
            true,
          ]);
        } else {
          assert.deepEqual([await network.run(reply), hosts.length], [[UPLOAD.length, null], 1]);
        }
        client.close();
        for (const { host } of hosts) host.close();
      }),
    );
  }

  it(
    "keeps each actor's order, and loses nothing, whatever is sent when",
    withClock((clock) => {
      const frame = fc.tuple(
        fc.constantFrom("a/1", "a/2", "a/3"),
        fc.constantFrom(1, 9_000, 90_000),
      );
      const step = fc.oneof(
        fc.array(frame, { minLength: 1, maxLength: 3 }),
        fc.nat(2_000),
      );
      fc.assert(
        fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
          const [sent, arrived] = [[], []];
          let partial = "";
          const queue = new SendQueue((text) => {
            const [place, start, total] = /^greenroom-piece (\d+) (\d+)\n/.exec(text) ?? [];
            if (place) {
              text = partial = (+start ? partial : "") +
                text.slice(place.length);
            }
            if (place && text.length < +total) return;
            arrived.push(
              ...JSON.parse(text.split("\n")[1]).map((frame) => frame.slice(1, 3)),
            );
          });
          for (const step of steps) {
            if (typeof step === "number") clock.tick(step), queue.receipt();
            else {
              const frames = step.map(([actor, size]) => {
                sent.push([actor, `${sent.length}`]);
                return ["event", ...sent.at(-1), "x".repeat(size)];
              });
              queue.add(`greenroom/1 a b\n${JSON.stringify(frames)}`);
            }
          }
          while (queue.receipt() !== undefined);
          const byActor = (list) => list.toSorted(([a], [b]) => a.localeCompare(b));
          assert.deepEqual([byActor(arrived), queue.backlog], [
            byActor(sent),
            0,
          ]);
        }),
        { seed: 1, numRuns: 60 },
      );
    }),
  );
});

describe("pieces on the wire", () => {
  /** A socket that speaks by hand, from the first message on. */
  async function speak(network, clock, ...messages) {
    const socket = network.dial();
    await clock.tickAsync(1);
    for (const message of ["greenroom-auth ann", ...messages]) {
      socket.send(message);
    }
    await clock.tickAsync(100);
    const host = network.down.findLast((text) => text.includes('"here"'))
      ?.split(" ")[1];
    socket.post = (...frames) => socket.send(`greenroom/1 raw ${host}\n${JSON.stringify(frames)}`);
    return socket;
  }

  it(
    "a client of the first release gets whole messages, no features, and no answer to an abort",
    onNetwork({ actors }, async (network, clock) => {
      const socket = await speak(network, clock);
      socket.post(["hello", 0, 1e8], ["ask", 1, "c/k", "large"], ["abort", 7]);
      await clock.tickAsync(100);
      assert.deepEqual(
        network.down.map((text) => text.replace(/^.*\n/, "").slice(0, 16)),
        [
          "greenroom-caller",
          '[["here",0]]',
          '[["welcome",0,0,',
          '[["reply",1,"xxx',
        ],
      );
    }),
  );

  it(
    "a server of the first release gets whole messages, and its usual limits are kept",
    onNetwork({ actors }, async (network, clock) => {
      // Such a server passes over the line, as it does anything without the bridge's header.
      network.drops = (text) => text.startsWith("greenroom-features");
      const ref = network.connect().ref("c", "k");
      assert.ok((await network.run(ref.ask("echo", UPLOAD)))[0] === UPLOAD);
      assert.ok(
        ![...network.up, ...network.down].some((text) => /^greenroom-(piece|rec)/.test(text)),
      );
      for (let count = 0; count < 1_000; count++) {
        ref.ask("get", null, { timeoutMs: 1 });
      }
      await clock.tickAsync(100);
      const codes = await network.run(
        Promise.all(
          Array.from({ length: 1_200 }, () => codeOf(ref.ask("add"))),
        ),
      );
      assert.deepEqual(new Set(codes), new Set([undefined]));
    }),
  );

  it(
    "a server answers features with its limits, and a piece with a receipt",
    onNetwork({ actors }, async (network, clock) => {
      await speak(
        network,
        clock,
        "greenroom-features {}",
        "greenroom-piece 0 14\ngreenroom",
        "greenroom-piece 9 14\n-ping",
      );
      assert.deepEqual(
        network.down.filter((text) => !/caller|here/.test(text)),
        [
          'greenroom-features {"maxAsksInFlight":1000,"maxPerSecond":5000,"marks":true}',
          "greenroom-receipt",
          "greenroom-receipt",
          "greenroom-pong",
        ],
      );
    }),
  );

  const faults = {
    "of a message over maxMessageBytes": "0 1048577\nx",
    "that does not follow the last": "5 10\nx",
    "longer than its message": "0 1\nxx",
    "with no place": "x",
  };
  for (const [fault, piece] of Object.entries(faults)) {
    it(
      `a piece ${fault} ends the connection`,
      onNetwork({ actors }, async (network, clock) => {
        const socket = await speak(
          network,
          clock,
          "greenroom-features {}",
          `greenroom-piece ${piece}`,
        );
        assert.equal(socket.readyState, 3);
      }),
    );
  }
});
