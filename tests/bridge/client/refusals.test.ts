import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { createQueries } from "../../../adapters/ui/query_observer.ts";
import { live, observe } from "../../../core/live/mod.ts";
import { topicFor } from "../../../core/live/observe.ts";
import { WebSocketTransport } from "../../../bridge/transports/web_socket.ts";
import { codeOf, record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { rawClient } from "../../support/clients.ts";
import { counterClass, sleep } from "../../support/durable.ts";
import { onNetwork } from "../../support/network.ts";
import { startServer } from "../../support/server.ts";

const actors = {
  c: counterClass([], { asks: { wait: (_, ms) => sleep(ms), me: live((c) => c.caller.id) } }),
};

function assertBackedOff({ dials }) {
  const waits = dials.slice(1).map((time, index) => time - dials[index]);
  assert.ok(
    waits.length > 7 &&
      waits.slice(6).every((ms) => ms >= 5_000 && ms < 11_000),
    `${waits}`,
  );
}

describe("a client that is refused", () => {
  const refusals = {
    "its token": { authenticate: () => null },
    "by a rule that is slow to throw": {
      authenticate: () => sleep(500).then(() => JSON.parse("{")),
    },
    "for want of room": { limits: { maxConnections: 0 } },
    "as soon as it is let in": {
      authenticate: () => ({
        id: "ann",
        type: "client",
        expiresAt: Date.now() + 50,
      }),
    },
  };
  for (const [how, options] of Object.entries(refusals)) {
    it(
      `${how} backs off`,
      onNetwork({ actors, ...options }, async (network, clock) => {
        record(network.connect().ref("c", "k"), "count");
        await clock.tickAsync(60_000);
        assertBackedOff(network);
      }),
    );
  }

  it(
    "by a plain host that greets it and hangs up backs off",
    onNetwork({ actors }, async (network, clock) => {
      const { client } = startClient(
        new WebSocketTransport(() => {
          const [near, far] = network.pair();
          const { host } = startHost(new WebSocketTransport(far), {}, {
            expose: [],
          });
          setTimeout(() => host.close(), 50);
          return near;
        }),
      );
      await clock.tickAsync(60_000);
      client.close();
      assertBackedOff(network);
    }),
  );

  it(
    "comes back quickly again once a connection has held",
    onNetwork({ actors }, async (network, clock) => {
      let token = "";
      const remote = network.connect({ token: () => token });
      record(remote.ref("c", "k"), "count");
      await clock.tickAsync(60_000);
      token = "ann";
      await clock.tickAsync(12_000);
      network.cut();
      await clock.tickAsync(400);
      assert.equal(remote.status.value, "connected");
    }),
  );

  it(
    "for want of room keeps an ask that may have run",
    onNetwork(
      { actors, limits: { maxConnections: 1 } },
      async (network, clock) => {
        const remote = network.connect();
        const reply = remote.ref("c", "k").ask("wait", 1_000);
        await clock.tickAsync(200);
        network.cut();
        await clock.tickAsync(1);
        const other = network.connect();
        await network.run(other.ref("c", "other").ask("get"));
        await clock.tickAsync(3_000);
        await other.close();
        assert.deepEqual([await network.run(reply), remote.errors[0].errcode], [
          [undefined, null],
          "MAILBOX_FULL",
        ]);
      },
    ),
  );

  it("for want of room is told so over a real socket, and gets in later", async () => {
    const { url, connect, close } = await startServer({
      actors,
      limits: { maxConnections: 1 },
    });
    try {
      const first = await rawClient(url, "bob");
      const errors = [];
      const ref = connect("ann", { onError: (error) => errors.push(error) })
        .ref("c", "k");
      const [, error] = await ref.ask("add");
      assert.deepEqual([error.errcode, error.errmsg, errors[0]], [
        "MAILBOX_FULL",
        "The server has 1 connections, which is the limit.",
        error,
      ]);
      first.socket.close();
      await until(async () => !await codeOf(ref.ask("get")));
    } finally {
      await close();
    }
  });
});

describe("an error names", () => {
  it(
    "the subscription that is over the limit",
    onNetwork({ actors, limits: { maxSubscriptions: 1 } }, async (network) => {
      const remote = network.connect();
      record(remote.ref("c", "one"), "count");
      const [, { errmsg }] = await network.run(remote.ref("c", "two").waitFor("note"));
      assert.match(errmsg, /"note" of "c\/two".* 1 subscriptions/);
    }),
  );

  it(
    "a token function that throws, for as long as it does",
    onNetwork({ actors }, async (network) => {
      let token = () => Promise.reject(new Error("Signed out"));
      const ref = network.connect({ token: () => token() }).ref("c", "k");
      const [, { errcode, errmsg }] = await network.run(ref.ask("get"));
      assert.equal(errcode, "REMOTE_TIMEOUT");
      assert.match(errmsg, /token\(\) failed: Signed out/);
      token = () => "ann";
      const [, later] = await network.run(ref.ask("wait", 60_000));
      assert.equal(later.errmsg, '"c/k" did not answer in time.');
    }),
  );
});

describe("a client whose token has expired", () => {
  /** Each connection lasts a minute, as whoever `who` gives. */
  const signedInAs = (who) => ({
    actors,
    authenticate: () =>
      who() ? { id: who(), type: "client", expiresAt: Date.now() + 60_000 } : null,
  });
  let user;

  it(
    "tells its observers while the next is refused",
    onNetwork(signedInAs(() => user), async (network, clock) => {
      const seen = [];
      user = "ann";
      const ref = network.connect().ref("c", "k");
      observe(ref, "me", undefined, ([id, error]) => seen.push(id ?? error.errcode));
      for (const next of [undefined, "ann", "ann"]) {
        await clock.tickAsync(1_000);
        user = next;
        await clock.tickAsync(70_000);
      }
      assert.deepEqual(seen, ["ann", "UNAUTHENTICATED", "ann"]);
    }),
  );

  it(
    "shows the next caller nothing that the last one had followed",
    onNetwork(signedInAs(() => user), async (network, clock) => {
      user = "ann";
      const ref = network.connect().ref("c", "k");
      const mount = () => createQueries()(ref, "me", topicFor(ref, "me"));
      const first = mount();
      const stops = [first.subscribe(() => {}), ref.subscribe("count", () => {})];
      await clock.tickAsync(1_000);
      for (const stop of stops) stop();
      assert.deepEqual([first.current().data, ref.peek("count")], ["ann", 0]);
      assert.deepEqual(mount().current(), { data: null, error: null, loading: true });
      user = "bob";
      await clock.tickAsync(70_000);
      assert.equal(ref.peek("count"), undefined);
    }),
  );
});
