// What docs/start/install.md says of React Native and of the oldest browsers.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { createContext, runInContext } from "node:vm";
import { transformSync } from "esbuild";
import { entries } from "../../scripts/project.mjs";
import { bundle } from "../bench/sizes.ts";
import { counterClass } from "../support/durable.ts";
import { startServer } from "../support/server.ts";

/** As React Native's: it keeps the text as given, parses nothing, and has no setters or statics. */
class PartialUrl {
  #text;

  constructor(text) {
    assert.equal(typeof text, "string");
    this.#text = text;
  }

  get href() {
    return this.#text;
  }
}

/** The library, in a realm that has the language and only these of the web's globals. */
function inReactNative() {
  const realm = createContext({
    setTimeout,
    clearTimeout,
    console,
    AbortController,
    TextEncoder,
    atob,
    btoa,
    URL: PartialUrl,
    WebSocket: class extends WebSocket {
      constructor(url) {
        assert.match(url, /^ws:/);
        super(url);
      }
    },
  });
  const program = ["", "/client", "/bridge", "/bridge/websocket", "/durable"]
    .map((entry) => `export * from "@greenroom/actors${entry}";`).join("\n");
  const { code } = transformSync(bundle(program), { format: "iife", globalName: "library" });
  return runInContext(`globalThis.window = globalThis; ${code}; library`, realm);
}

describe("with React Native's globals", () => {
  it("schedules run, and their ids differ", async () => {
    const { ActorSystem, defineActor } = inReactNative();
    const Timer = defineActor({
      state: () => ({ rung: 0 }),
      asks: {
        later: (c) => c.schedule.after(1, "ring"),
        ring: (c) => c.set({ rung: c.state.rung + 1 }),
      },
    });
    const ref = new ActorSystem().registerChild("app", "timer", new Timer());
    const ids = await Promise.all(Array.from({ length: 100 }, () => ref.ask("later")));
    assert.equal(new Set(ids.map(([id]) => id)).size, 100);
    assert.equal((await ref.waitFor("rung", (rung) => rung === 100))[0], 100);
  });

  it("connect asks and subscribes", async () => {
    const { connect, WebSocketTransport } = inReactNative();
    const server = await startServer({ actors: { counter: counterClass() } });
    const remote = connect(server.url, { token: "ann" });
    try {
      const ref = remote.ref("counter", "one");
      assert.deepEqual([(await ref.ask("add"))[0], (await ref.waitFor("count"))[0]], [1, 1]);
      assert.throws(() => connect("/actors"), /Outside a page, the URL must be a full one/);
      assert.throws(() => new WebSocketTransport("ftp://127.0.0.1"), /scheme must be ws/);
    } finally {
      await remote.close();
      await server.close();
    }
  });
});

describe("the oldest browsers", () => {
  const ELSEWHERE = /^\.\/(sqlite|server|tokens|node|cloudflare|rivet|inspector|devtools\/.*)$/;
  const code = bundle(
    entries().filter(([subpath]) => !ELSEWHERE.test(subpath)).map(([subpath], index) =>
      `export * as entry${index} from "@greenroom/actors${subpath.slice(1)}";`
    ).join("\n"),
  );

  it("can parse what a page imports", () => {
    const [oldest, newest] = [["chrome98", "firefox104", "safari15.4"], "esnext"].map((target) =>
      transformSync(code, { target }).code
    );
    assert.ok(oldest === newest, "Some syntax has to be rewritten for them.");
  });

  it("have the built-ins that it calls", () => {
    const NEWER =
      /AbortSignal\.(any|timeout)|URL\.(canParse|parse)\b|\.(toSorted|toReversed|toSpliced|withResolvers|groupBy|fromAsync|isWellFormed|toWellFormed|isSubsetOf|symmetricDifference)\(|Promise\.try|\(\?<[=!]/g;
    assert.deepEqual(code.match(NEWER), null);
  });
});
