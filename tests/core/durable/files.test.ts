import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { MessagePortTransport } from "../../../bridge/worker/mod.ts";
import { connectTo, counterClass, serveOn, spyStore, startDurable } from "../../support/durable.ts";
import { startServer } from "../../support/server.ts";

const fern = () => new File(["green"], "fern.txt");
const Files = counterClass([], {
  asks: {
    echo: (_, payload) => payload,
    fern,
    refuse: (c) => c.fail("NO", "No.", fern()),
    note: async (c, file) => (c.set({ note: await file.text() }), c.state.note),
    addAndEcho: (c, payload) => (c.set({ count: c.state.count + 1 }), payload),
  },
});

function assertRefused([, error], path) {
  assert.equal(error?.errcode, "NOT_SERIALIZABLE");
  assert.match(error.errmsg, new RegExp(`${path}: .* cannot be stored`));
}

/** As among tabs: the asks can be sent again, so the reply of one that changes something is stored. */
async function overPort(options, body) {
  const { port1, port2 } = new MessageChannel();
  const store = spyStore();
  const { kill } = await serveOn(new MessagePortTransport(port1), Files, store, options);
  const client = connectTo(new MessagePortTransport(port2));
  await body(client.ref(), store).finally(() => (client.close(), kill()));
}

const PIPELINES = { directly: {}, "behind middleware": { middleware: [(_, next) => next] } };

for (const [how, options] of Object.entries(PIPELINES)) {
  describe(`a durable actor, asked ${how},`, () => {
    it("takes a file, and gives one in a reply that is not stored", () =>
      overPort(options, async (ref) => {
        assert.deepEqual(await ref.ask("note", fern()), ["green", null]);
        const [[file, bytes]] = await ref.ask("echo", [fern(), new Uint8Array(40e6)]);
        assert.deepEqual([file.name, await file.text(), bytes.length], ["fern.txt", "green", 40e6]);
      }));

    it("refuses a file wherever it would be stored, and stores a buffer", () =>
      overPort(options, async (ref, store) => {
        assertRefused(await ref.send("note", fern()), "payload");
        assertRefused(await ref.ask("set", { note: fern() }), "note");
        assertRefused(await ref.ask("addAndEcho", fern()), "result");
        const samples = new Float32Array(1_000).fill(0.5);
        assert.deepEqual(await ref.ask("addAndEcho", samples), [samples, null]);
        const rows = JSON.stringify(await store.rows("c/k"));
        assert.match(rows, /\$binary/);
        assert.doesNotMatch(rows, /\$attached/);
      }));

    it("takes and gives a file in its own process", async () => {
      const { host, ref } = startDurable(Files, options);
      const [file] = await ref.ask("addAndEcho", fern());
      assertRefused(await ref.send("note", fern()), "payload");
      await host.close();
      assert.equal(await file.text(), "green");
    });
  });
}

it("a file in a reply is refused over HTTP", async () => {
  const { server, close } = await startServer({
    actors: { c: Files },
    authenticate: () => ({ id: "u1", type: "client" }),
  });
  const response = await server.fetch(
    new Request("http://localhost/c/k/ask/fern", { method: "POST" }),
  );
  const { error } = await response.json();
  const refusal = await server.fetch(
    new Request("http://localhost/c/k/ask/refuse", { method: "POST" }),
  );
  assert.deepEqual(await refusal.json(), { error: { errcode: "NO", errmsg: "No." } });
  await close();
  assertRefused([null, error], "result(.data)?");
});
