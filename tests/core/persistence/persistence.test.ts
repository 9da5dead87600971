import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { defineActor, PersistentActor, persistTo } from "../../../mod.ts";
import { makeSystem, record } from "../../support/actors.ts";
import { Storage } from "../../support/storage.ts";

const stored = (topics, version = 1) => JSON.stringify({ greenroom: 1, version, topics });
const DEFAULTS = { items: [], note: "none" };

class Cart extends PersistentActor {
  constructor(config, defaults = DEFAULTS) {
    super();
    for (const [topic, value] of Object.entries(defaults)) this.publish(topic, value, true);
    this.setupPersistence(config);
  }

  ask(asktype, patch) {
    if (asktype === "crash") this.crash();
    else for (const [topic, value] of Object.entries(patch)) this.publish(topic, value, true);
    return [true, null];
  }
}

function definedCart({ version, migrate, ...where }, more) {
  const Defined = defineActor({
    state: () => DEFAULTS,
    persist: persistTo(where),
    version,
    migrate,
    asks: { set: (c, patch) => c.set(patch), crash: (c) => c.crash() },
    ...more,
  });
  return new Defined();
}

const STYLES = { PersistentActor: (config) => new Cart(config), persistTo: definedCart };

for (const [style, make] of Object.entries(STYLES)) {
  /** One load of the page. */
  const start = (storage, config, snapshot = {}) => {
    const { system, errors } = makeSystem();
    const factory = (more) => make({ storage, key: "cart", ...config, ...more });
    system.hydrate(snapshot);
    const ref = system.registerChild("app", "cart", factory(), { factory });
    return {
      system,
      ref,
      factory,
      set: (patch) => ref.ask("set", patch),
      state: () => system.snapshot()["app/cart"],
      messages: () =>
        errors.filter(({ source }) => source === "persistence").map(({ error }) => error.message),
    };
  };

  describe(`persistence with ${style}`, () => {
    it("a value is stored before subscribers hear of it, and is back on the next load", () => {
      const storage = new Storage();
      const { ref, set } = start(storage);
      const seen = [];
      ref.subscribe("note", () => seen.push(storage.items.cart));
      set({ note: "gift" });
      assert.deepEqual(seen, [undefined, stored({ items: [], note: "gift" })]);
      assert.deepEqual(record(start(storage).ref, "note"), ["gift"]);
    });

    it("topics missing from storage keep their defaults", () => {
      const { state } = start(new Storage({ cart: stored({ items: [1] }) }));
      assert.deepEqual(state(), { items: [1], note: "none" });
    });

    it("keeps only the chosen topics, and leaves other stored ones in place", () => {
      const storage = new Storage({ cart: stored({ note: "old" }) });
      const { set, state } = start(storage, { topics: ["items"] });
      assert.equal(state().note, "none");
      set({ items: [1], note: "new" });
      assert.deepEqual(storage.items, { cart: stored({ note: "old", items: [1] }) });
    });

    it("storage: null turns it off", async () => {
      const { set, state, messages } = start(null);
      await set({ note: "gift" });
      assert.deepEqual([state().note, messages()], ["gift", []]);
    });

    it("starting up, or publishing an equal value, writes nothing", () => {
      for (const items of [{}, { cart: stored({ items: [] }) }]) {
        const storage = new Storage(items);
        const { set } = start(storage);
        set({ items: [] });
        assert.equal(storage.writes, 0);
        set({ items: [{ id: 1 }] });
        set({ items: [{ id: 1 }] });
        assert.equal(storage.writes, 1);
      }
    });

    it("sees a change made in place", () => {
      const storage = new Storage();
      const { set } = start(storage);
      const items = [{ count: 1 }];
      set({ items });
      items[0].count++;
      set({ items });
      assert.deepEqual(start(storage).state().items, [{ count: 2 }]);
    });

    it("a supervised restart comes back with the stored state", async () => {
      const { ref, set, state } = start(new Storage());
      await set({ items: [1] });
      const seen = record(ref, "items");
      await ref.ask("crash");
      await set({ note: "after" });
      assert.deepEqual(state(), { items: [1], note: "after" });
      assert.ok(seen.every((items) => items.length === 1));
    });

    it("a snapshot fills in what is not stored, and overwrites nothing", () => {
      const storage = new Storage({ cart: stored({ items: [1] }) });
      const snapshot = { "app/cart": { items: [], note: "server" } };
      const [before, after] = [start(storage, {}, snapshot), start(storage)];
      after.system.hydrate(snapshot);
      for (const { state } of [before, after]) {
        assert.deepEqual(state(), { items: [1], note: "server" });
      }
      assert.equal(storage.writes, 0);
    });

    it("hot reload keeps what could not be stored, and takes migrated state over old", () => {
      const storage = new Storage({ cart: stored({ note: "old" }) });
      const { system, factory, set, state } = start(storage);
      storage.failing = ["setItem"];
      set({ note: "unsaved" });
      storage.failing = [];
      system.replaceChild("app", "cart", factory());
      const migrate = ({ note }) => ({ note: { text: note } });
      system.replaceChild("app", "cart", factory({ version: 2, migrate }));
      assert.deepEqual(state().note, { text: "unsaved" });
    });

    it("a snapshot's value is stored only once the actor changes it", () => {
      const storage = new Storage();
      const { set } = start(storage, {}, { "app/cart": { note: "server" } });
      set({ items: [1] });
      assert.equal(storage.items.cart, stored({ items: [1] }));
      set({ note: "mine" });
      assert.equal(start(storage).state().note, "mine");
    });

    it("replacing an actor by one with another key carries nothing over", () => {
      const items = {
        cart: stored({ items: ["one"], note: "one" }),
        other: stored({ items: ["two"] }),
      };
      const storage = new Storage(items);
      const { system, factory, state } = start(storage);
      system.replaceChild("app", "cart", factory({ key: "other" }));
      assert.deepEqual([state(), storage.items], [{ items: ["two"], note: "none" }, items]);
    });

    it("two tabs keep each other's changes to different topics", () => {
      const storage = new Storage();
      const [one, two] = [start(storage), start(storage)];
      one.set({ items: [1] });
      two.set({ note: "two" });
      assert.deepEqual(start(storage).state(), { items: [1], note: "two" });
    });

    it("bad options throw", () => {
      const storage = new Storage();
      assert.throws(() => make({ storage }), /key must be a string/);
      assert.throws(() => make({ storage, key: "k", topics: "items" }), /topics must be an array/);
      assert.throws(
        () => make({ storage, key: "k", version: 0 }),
        /version must be a whole number/,
      );
      assert.throws(() => make({ storage: "local", key: "k" }), /storage must be an object/);
    });
  });

  describe(`migration with ${style}`, () => {
    it("runs once per stored version", () => {
      const storage = new Storage({ cart: stored({ things: { $set: [1] } }) });
      const calls = [];
      const migrate = (old, from) => (calls.push(from), { items: [...old.things ?? old.items] });
      for (const version of [3, 3, 4, 4]) {
        assert.deepEqual(start(storage, { version, migrate }).state().items, [1]);
      }
      assert.deepEqual([calls, storage.writes], [[1, 3], 2]);
    });

    it("brings in plain JSON as version 0, exactly as it was written", () => {
      for (const legacy of [[1, 2], { $date: "x", version: 5 }, "dark", null]) {
        const storage = new Storage({ cart: JSON.stringify(legacy) });
        const migrate = (old, from) => ({ items: [from, old] });
        assert.deepEqual(start(storage, { migrate }).state().items, [0, legacy]);
        assert.deepEqual(start(storage).state().items, [0, legacy]);
      }
    });
  });

  describe(`unreadable text with ${style}`, () => {
    const old = stored({ items: [1] });
    const cases = {
      "not JSON": ["undefined", {}, /JSON/],
      "empty": ["", {}, /JSON/],
      "cut short": [old.slice(0, -5), {}, /JSON/],
      "a newer version": [stored({ items: [1] }, 2), {}, /version 2 and the code has version 1/],
      "a newer format": ['{"greenroom":2}', {}, /format 2/],
      "no topics": ['{"greenroom":1,"version":1}', {}, /lacks its version or topics/],
      "an unknown tag": [stored({ items: { $later: 1 } }), {}, /tag "\$later"/],
      "nested too deep": [
        stored({ items: JSON.parse("[".repeat(300) + "]".repeat(300)) }),
        {},
        /nested over 200/,
      ],
      "plain JSON and no migrate": ["[1]", {}, /version 0 .* no migrate/],
      "migrate throws": [
        old,
        { version: 2, migrate: (state) => state.no.such },
        /migrate threw for version 1/,
      ],
      "migrate returns nothing": [
        old,
        { version: 2, migrate() {} },
        /result of migrate must be a plain object/,
      ],
      "migrate is async": [
        old,
        { version: 2, migrate: (state) => Promise.resolve(state) },
        /result of migrate/,
      ],
      "migrate returns a function": [
        old,
        { version: 2, migrate: () => ({ items() {} }) },
        /items: it is a function/,
      ],
    };
    for (const [name, [text, config, cause]] of Object.entries(cases)) {
      it(`${name}: defaults, a report, and the text stays`, () => {
        const storage = new Storage({ cart: text });
        const { set, state, messages } = start(storage, config);
        assert.deepEqual([state(), storage.writes], [DEFAULTS, 0]);
        set({ note: "first" });
        set({ note: "later" });
        assert.equal(messages().length, 1);
        assert.match(messages()[0], /^Cannot read "cart"/);
        assert.match(messages()[0], cause);
        assert.equal(storage.items.cart, text);
        assert.equal(start(storage, config).state().note, "later");
      });
    }

    it("an old tab does not write over what a newer one stored meanwhile", () => {
      const storage = new Storage({ cart: old });
      const oldTab = start(storage);
      const config = { version: 2, migrate: (state) => state };
      start(storage, config).set({ items: [2] });
      oldTab.set({ items: [3] });
      assert.match(oldTab.messages()[0], /version 2/);
      assert.deepEqual([start(storage, config).state().items, start(storage).state().items], [[2], [
        3,
      ]]);
    });

    it("when the spare keys are unreadable too, it goes on in memory", () => {
      const keys = ["cart", ...[1, 2, 3, 4].map((n) => `cart#greenroom-${n}`)];
      const storage = new Storage(Object.fromEntries(keys.map((key) => [key, "{"])));
      const { set, state, messages } = start(storage);
      set({ note: "kept" });
      assert.deepEqual([state().note, storage.writes], ["kept", 0]);
      assert.match(messages().at(-1), /^Cannot write "cart": .*spare keys/);
    });
  });

  describe(`failing storage with ${style}`, () => {
    it("over quota, it goes on in memory, and the next write tries again", async () => {
      const storage = new Storage();
      const { set, state, messages } = start(storage);
      storage.failing = ["setItem"];
      assert.equal((await set({ items: [1] }))[1], null);
      assert.deepEqual([state().items, messages()], [[1], ['Cannot write "cart": No room']]);
      storage.failing = [];
      set({ note: "room again" });
      assert.deepEqual(start(storage).state(), { items: [1], note: "room again" });
    });

    it("what is unsaved is tried once more when the actor stops", async () => {
      const storage = new Storage();
      const { set, system } = start(storage);
      storage.failing = ["setItem"];
      set({ items: [1] });
      storage.failing = [];
      await system.close();
      assert.deepEqual(start(storage).state().items, [1]);
    });

    it("a setItem that rejects is reported", async () => {
      const { set, messages } = start({
        getItem: () => null,
        setItem: () => Promise.reject("Later"),
      });
      await set({ items: [1] });
      assert.deepEqual(messages(), ['Cannot write "cart": Later']);
    });

    it("storage that throws on every access is reported, never thrown", () => {
      const storage = new Proxy({}, {
        get() {
          throw new DOMException("Denied", "SecurityError");
        },
      });
      const { set, state, messages } = start(storage);
      set({ items: [1] });
      assert.deepEqual([state().items, messages()], [[1], [
        'Cannot read "cart": Denied',
        'Cannot write "cart": Denied',
      ]]);
    });

    it("what could not be read at the start is not overwritten once storage is back", () => {
      const text = stored({ items: ["precious"] });
      const storage = new Storage({ cart: text });
      storage.failing = ["getItem"];
      const { set } = start(storage);
      storage.failing = [];
      set({ items: ["new"] });
      assert.deepEqual(storage.items, {
        "cart": text,
        "cart#greenroom-1": stored({ items: ["new"], note: "none" }),
      });
    });

    it("asynchronous storage is named as the cause", () => {
      const { messages } = start({ getItem: () => Promise.resolve(null) });
      assert.match(messages()[0], /a string or null, synchronously/);
    });

    it("a value that cannot be encoded is reported with its path, and the stored one stays", () => {
      const storage = new Storage();
      const { set, messages } = start(storage);
      const cycle = {};
      cycle.self = cycle;
      set({ items: [1] });
      set({ items: [{ onClick() {} }] });
      set({ items: [cycle] });
      set({ note: "fine" });
      assert.deepEqual(messages(), [
        'Cannot write "cart": Cannot encode items[0].onClick: it is a function.',
        'Cannot write "cart": Cannot encode items[0].self: it is a cycle.',
      ]);
      assert.deepEqual(start(storage).state(), { items: [1], note: "fine" });
    });
  });
}

describe("PersistentActor", () => {
  it("has the stored values in its constructor, and stores before registration", () => {
    const storage = new Storage({ cart: stored({ note: "stored" }) });
    const cart = new Cart({ storage, key: "cart" }, {});
    assert.equal(cart.getstore("note"), "stored");
    cart.publish("early", 1, true);
    cart.publish("event", 1);
    assert.equal(storage.items.cart, stored({ note: "stored", early: 1 }));
    assert.throws(() => cart.setupPersistence({ storage, key: "other" }), /called twice/);
  });

  it("getPersistedValue reads storage itself", () => {
    const storage = new Storage();
    const cart = new Cart({ storage, key: "cart" });
    assert.equal(cart.getPersistedValue("note"), undefined);
    storage.items.cart = stored({ note: { $bigint: "5" } });
    assert.deepEqual([cart.getPersistedValue("note"), cart.getstore("note")], [5n, "none"]);
  });

  it("clearPersistence removes its own keys alone, and nothing cleared comes back", () => {
    const others = { "cart2": "a", "cart:old": "b" };
    const storage = new Storage({ cart: "{", ...others });
    const cart = new Cart({ storage, key: "cart" });
    cart.publish("note", "secret", true);
    cart.publish("items", [1], true);
    cart.clearPersistence();
    assert.deepEqual([storage.items, cart.getstore("note")], [others, "secret"]);
    cart.publish("items", [1], true);
    assert.equal(storage.items.cart, stored({ items: [1] }));
  });

  it("a dead instance writes nothing, though its destroy() may", () => {
    const storage = new Storage();
    const { system } = makeSystem();
    const cart = new Cart({ storage, key: "cart" }, {});
    cart.destroy = () => cart.publish("note", "goodbye", true);
    system.registerChild("app", "cart", cart);
    system.unregisterChild("app", "cart");
    cart.publish("note", "ghost", true);
    assert.equal(storage.items.cart, stored({ note: "goodbye" }));
  });

  it("can still read and clear its storage once it is unregistered", () => {
    const storage = new Storage({ cart: stored({ note: "secret" }) });
    const { system } = makeSystem();
    const cart = new Cart({ storage, key: "cart" });
    system.registerChild("app", "cart", cart);
    system.unregisterChild("app", "cart");
    assert.equal(cart.getPersistedValue("note"), "secret");
    cart.clearPersistence();
    assert.deepEqual(storage.items, {});
  });
});

describe("persistTo", () => {
  const computed = { count: (state) => state.items.length };

  it("writes a patch in one go, without computed values", () => {
    const storage = new Storage();
    const ref = makeSystem().system.registerChild(
      "app",
      "cart",
      definedCart({ storage, key: "cart" }, { computed }),
    );
    ref.ask("set", { items: [1], note: "both" });
    assert.deepEqual([storage.writes, storage.items.cart], [
      1,
      stored({ items: [1], note: "both" }),
    ]);
    assert.equal(definedCart({ storage, key: "cart" }, { computed }).getstore("count"), 1);
  });

  it("takes state that a computed value cannot handle for unreadable", () => {
    const storage = new Storage({ cart: stored({ items: null }) });
    const { system, errors } = makeSystem();
    const ref = system.registerChild(
      "app",
      "cart",
      definedCart({ storage, key: "cart" }, { computed }),
    );
    ref.ask("set", { items: [1] });
    assert.deepEqual([errors.length, ref.peek("count"), storage.items.cart], [
      1,
      1,
      stored({ items: null }),
    ]);
  });

  it("derives the key from the input", () => {
    const storage = new Storage({ "cart:u1": stored({ note: "mine" }) });
    const PerUser = defineActor({
      state: () => DEFAULTS,
      persist: persistTo({ storage, key: (user) => `cart:${user}` }),
    });
    assert.deepEqual(["u1", "u2"].map((user) => new PerUser(user).getstore("note")), [
      "mine",
      "none",
    ]);
    assert.throws(
      () => defineActor({ persist: { storage, key: "cart" } }),
      /a result of persistTo/,
    );
  });
});

describe("format 1", () => {
  const text = readFileSync(
    new URL("../../fixtures/persistence_format_1.json", import.meta.url),
    "utf8",
  ).trim();
  const error = Object.assign(new RangeError("Too far", { cause: "wind" }), {
    stack: "here",
    code: 7,
  });
  const values = {
    plain: { text: 'é "😀"', list: [1.5, true, null] },
    missing: undefined,
    numbers: [NaN, Infinity, -Infinity, -0],
    big: -12345678901234567890n,
    date: new Date("2030-01-02T03:04:05.678Z"),
    map: new Map([["a", 1], [{ id: 2 }, new Set(["x", undefined])]]),
    bytes: Uint8Array.of(0, 1, 254, 255),
    error,
    $lookalike: JSON.parse('{"$date":"no date","$$":1,"__proto__":{"polluted":true}}'),
  };

  it("the fixture opens whole, with or without a byte-order mark", () => {
    for (const mark of ["", "\ufeff"]) {
      const { system } = makeSystem();
      system.registerChild(
        "app",
        "a",
        new Cart({ storage: new Storage({ k: mark + text }), key: "k" }, {}),
      );
      assert.deepEqual(system.snapshot()["app/a"], values);
    }
  });

  it("is what gets written", () => {
    const storage = new Storage();
    new Cart({ storage, key: "k" }, {}).ask("set", values);
    assert.equal(storage.items.k, text);
  });
});
