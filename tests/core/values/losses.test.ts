import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, it } from "node:test";
import { defineActor, event, persistTo, serializeSnapshot } from "../../../mod.ts";
import { captureConsole, makeSystem } from "../../support/actors.ts";
import { startClient, startHost } from "../../support/bridge.ts";
import { startDurable } from "../../support/durable.ts";
import { Hub } from "../../support/hub.ts";
import { startServer } from "../../support/server.ts";
import { Storage } from "../../support/storage.ts";

class Tags extends Set {}

/** Each report as its source and the path that it names. */
const places = (errors) =>
  errors.map(({ error, source }) => `${source} ${error.message.match(/Cannot keep (\S+):/)?.[1]}`);

describe("a subclass is reported once, with its path,", () => {
  it("by persistence, which still stores it", async () => {
    const storage = new Storage();
    const Kept = defineActor({
      state: () => ({ user: { tags: new Tags() } }),
      persist: persistTo({ storage, key: "k" }),
      asks: { tag: (c, tag) => c.set({ user: { tags: new Tags([tag]) } }) },
    });
    const { system, errors } = makeSystem();
    const ref = system.registerChild("app", "a", new Kept());
    for (const tag of ["a", "b"]) await ref.ask("tag", tag);
    assert.deepEqual(places(errors), ["persistence user.tags"]);
    assert.deepEqual(JSON.parse(storage.items.k).topics, { user: { tags: { $set: ["b"] } } });
  });

  it("by a bridge's host, for a result, an error and a topic", async () => {
    const hub = new Hub();
    const { host, errors, actor } = startHost(hub.transport(), {
      get: () => [[new Tags()], null],
      fail() {
        throw new (class NotFound extends Error {})();
      },
    });
    const { client, ref } = startClient(hub.transport());
    ref.subscribe("t", () => {});
    for (const _ of [1, 2]) {
      assert.deepEqual(await ref.ask("get"), [[new Set()], null]);
      await ref.ask("fail");
      actor.publish("t", { tags: new Tags() });
    }
    client.close(), host.close();
    assert.deepEqual(places(errors), ["bridge result[0]", "bridge error.errdata", "bridge t.tags"]);
  });

  it("by a durable host, for all of its actors together", async () => {
    const Kept = defineActor({
      state: () => ({ first: new Tags(), later: null }),
      events: { news: event() },
      asks: {
        all(c) {
          c.set({ later: [new Tags()] });
          c.publish("news", new Tags());
          c.schedule.after(1e6, "all", { when: new (class Day extends Date {})() });
          return { bytes: Buffer.from("a") };
        },
      },
    });
    const { host, errors } = startDurable(Kept);
    for (const key of ["a", "b"]) {
      const ref = host.ref("c", key, { input: [new Tags()] });
      assert.deepEqual(await ref.ask("all", new Tags()), [{ bytes: Uint8Array.of(97) }, null]);
    }
    await host.close();
    const paths = [
      "first",
      "input[0]",
      "later[0]",
      "news",
      "payload",
      "payload.when",
      "result.bytes",
    ];
    assert.deepEqual(places(errors).sort(), paths.map((path) => `durable ${path}`));
  });

  it("by a server, for a caller and a view", async () => {
    const { server, errors, close } = await startServer({
      actors: { c: defineActor({ state: () => ({ t: 1 }) }) },
      authenticate: () => ({ id: "u1", type: "client", roles: new Tags() }),
      view: () => new Tags(),
    });
    for (const _ of [1, 2]) {
      await server.fetch(new Request("http://localhost/c/k/snapshot?topic=t"));
    }
    await close();
    assert.deepEqual(places(errors), ["access caller.roles", "bridge snapshot.c/k.t"]);
  });

  it("by serializeSnapshot, to the console", async () => {
    const calls = await captureConsole("error", () => {
      for (const _ of [1, 2]) serializeSnapshot({ "a/b": { t: new Tags() } });
    });
    assert.equal(calls.length, 1);
    assert.match(calls[0][1].message, /snapshot\.a\/b\.t: it is an instance of Tags/);
  });
});
