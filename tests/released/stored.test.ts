// An application that uses nothing new, through a deploy and through a rollback.
import assert from "node:assert/strict";
import { it } from "node:test";
import { until } from "../support/async.ts";
import { withClock } from "../support/clock.ts";
import { Storage } from "../support/storage.ts";
import { withFile } from "../support/temporary.ts";
import { everyKind, lines, shopClass } from "./support/shop.js";
import { current, describeBothWays } from "./support/versions.ts";

const HOUR = 3_600_000;

describeBothWays((one, other) => `what ${one} stores, ${other} opens`, (writer, reader) => {
  /** `open(library, definition)` closes the last host, and starts one on the same SQLite file. */
  function inSqlite(title, body) {
    const test = (path, clock) => {
      let host;
      async function open(library, more) {
        await host?.close();
        return host = library.durableActors({
          actors: { shop: shopClass(library, more) },
          store: library.sqliteStore(path),
          queue: { maxAttempts: 2, initialDelayMs: HOUR, maxDelayMs: HOUR },
          onError() {},
        });
      }
      return body(open, clock).finally(() => host?.close());
    };
    it(`SQLite: ${title}`, withFile((path) => withClock((clock) => test(path, clock))()));
  }

  const valueOf = async (ref, topic) => (await ref.waitFor(topic))[0];

  inSqlite("state and input, under every kind of key", async (open) => {
    const keys = ["a/b", "", '"x"', "[x", ["acme", "u1"], "é🌿\n", "\ud83d"];
    const before = await open(writer);
    for (const [index, key] of keys.entries()) {
      const shop = before.ref("shop", key, { input: { currency: "NOK" } });
      await shop.ask("put", everyKind());
      await shop.ask("add", index);
    }
    const after = await open(reader, { asks: { all: (c) => ({ ...c.state, input: c.input }) } });
    for (const [count, key] of keys.entries()) {
      const input = { currency: "NOK" };
      const expected = { ...input, input, count, value: everyKind(), log: [], online: 0 };
      assert.deepEqual(await after.ref("shop", key).ask("all"), [expected, null]);
    }
  });

  // This code stores a change of a large value as a patch: see rollback.test.ts.
  if (reader === current) {
    inSqlite("a large value, which then takes more changes", async (open) => {
      const before = (await open(writer)).ref("shop", "k");
      await before.ask("put", lines(20_000));
      await before.ask("append", "old");
      await (await open(reader)).ref("shop", "k").ask("append", "new");
      const after = (await open(reader)).ref("shop", "k");
      assert.deepEqual(await valueOf(after, "value"), [...lines(20_000), "old", "new"]);
    });
  }

  inSqlite("schedules, which wake their actor, keep their order and ids", async (open, clock) => {
    const before = (await open(writer)).ref("shop", "k");
    await before.ask("plan", ["at", new Date(Date.now() + 3 * HOUR), everyKind()]);
    await before.ask("plan", ["after", HOUR, "first"]);
    await before.ask("plan", ["after", HOUR, "second"]);
    const [id] = await before.ask("plan", ["every", 2 * HOUR, "again"]);
    const host = await open(reader);
    await clock.tickAsync(5 * HOUR);
    const after = host.ref("shop", "k");
    assert.deepEqual(await after.ask("cancel", id), [true, null]);
    await clock.tickAsync(5 * HOUR);
    const log = ["first", "second", "again", everyKind(), "again"];
    assert.deepEqual(await valueOf(after, "log"), log);
  });

  inSqlite("a queue: messages set aside, between attempts, and waiting", async (open, clock) => {
    const before = (await open(writer)).ref("shop", "k");
    await before.send("crash", "set aside");
    await clock.tickAsync(2 * HOUR);
    await before.send("crash", "tried once");
    await before.send("note", everyKind());
    await clock.tickAsync(1);
    const [[failed]] = await before.failedMessages();
    assert.deepEqual([failed.attempts, await valueOf(before, "log")], [2, []]);

    const crash = (c, entry) => c.set({ log: [...c.state.log, entry] });
    const host = await open(reader, { asks: { crash } });
    await clock.tickAsync(2 * HOUR);
    const after = host.ref("shop", "k");
    const shown = ({ id, asktype, payload, attempts, error: { errcode, errmsg } }) => (
      { id, asktype, payload, attempts, errcode, errmsg }
    );
    assert.deepEqual((await after.failedMessages())[0].map(shown), [shown(failed)]);
    assert.deepEqual(await after.resend(failed.id), [true, null]);
    await until(async () => (await clock.tickAsync(1), (await valueOf(after, "log")).length > 2));
    assert.deepEqual(await valueOf(after, "log"), ["tried once", everyKind(), "set aside"]);
  });

  inSqlite("a version, which is migrated once, and an erasure", async (open) => {
    const at = (version) => ({
      version,
      migrate: (state, from) => ({ ...state, log: [...state.log, `${from} to ${version}`] }),
    });
    const first = await open(writer);
    for (const key of ["kept", "erased"]) await first.ref("shop", key).ask("note", "made");
    await first.ref("shop", "erased").destroy();
    await (await open(writer, at(2))).ref("shop", "kept").ask("add", 1);
    await (await open(reader, at(2))).ref("shop", "kept").ask("add", 1);
    const last = await open(reader, at(3));
    assert.deepEqual(await valueOf(last.ref("shop", "kept"), "log"), ["made", "1 to 2", "2 to 3"]);
    assert.deepEqual(await valueOf(last.ref("shop", "erased"), "log"), []);
  });

  const start = (library, Class, system = new library.ActorSystem()) =>
    system.registerChild("app", "shop", new Class());

  it("persistence, of a definition and of a class, with its version", async () => {
    const storage = new Storage();
    const shopOf = (library, more) =>
      start(
        library,
        shopClass(library, { persist: library.persistTo({ storage, key: "shop" }), ...more }),
      );
    const themeOf = (library) =>
      new class extends library.PersistentActor {
        constructor() {
          super();
          this.publish("mode", "light", true);
          this.setupPersistence({ storage, key: "theme" });
        }
      }();
    const value = [everyKind(), ...lines(2_000)];
    await shopOf(writer, { version: 2 }).ask("put", value);
    await shopOf(writer, { version: 2 }).ask("append", "last");
    themeOf(writer).publish("mode", everyKind(), true);

    assert.deepEqual(shopOf(reader, { version: 2 }).peek("value"), [...value, "last"]);
    const migrate = (state, from) => ({ ...state, count: from });
    assert.equal(shopOf(reader, { version: 3, migrate }).peek("double"), 4);
    assert.deepEqual(themeOf(reader).getstore("mode"), everyKind());
  });

  it("a snapshot", async () => {
    const [server, page] = [new writer.ActorSystem(), new reader.ActorSystem()];
    const before = start(writer, shopClass(writer), server);
    await before.ask("put", everyKind());
    await before.ask("add", 2);
    page.hydrate(reader.parseSnapshot(writer.serializeSnapshot(server.snapshot())));
    const after = start(reader, shopClass(reader), page);
    assert.deepEqual(page.snapshot(), server.snapshot());
    assert.deepEqual([after.peek("value"), await after.ask("add", 1)], [everyKind(), [3, null]]);
  });
});
