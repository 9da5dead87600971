import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { after, before, describe, it } from "node:test";
import { BroadcastChannelTransport } from "../../bridge/transports/broadcast_channel.ts";
import { ActorWorker, MessagePortTransport } from "../../bridge/worker/mod.ts";
import { makeSystem } from "../support/actors.ts";
import { startClient, startHost } from "../support/bridge.ts";
import { spawnWorker } from "../support/workers.ts";

const fern = () => new File(["green"], "fern.txt", { type: "text/html", lastModified: 5 });
const counting = (length) => Uint8Array.from({ length }, (_, index) => index);

/** What a peer of the first release is to the other side: it has no attachments. */
const textOnly = (transport) => ({
  listen: (listener) => transport.listen(listener),
  send: (message) => transport.send(message),
  close: () => transport.close(),
});

function pair([near, far], { handlers, hostOptions } = {}) {
  const { host, errors } = startHost(far, handlers, hostOptions);
  const { client, ref, errors: clientErrors } = startClient(near);
  return { ref, errors, clientErrors, close: () => (client.close(), host.close()) };
}

function ports() {
  const { port1, port2 } = new MessageChannel();
  return [new MessagePortTransport(port1), new MessagePortTransport(port2)];
}

const CLONING = {
  "a MessagePort": () => pair(ports()),
  "a BroadcastChannel": () => pair([0, 1].map(() => new BroadcastChannelTransport("attachments"))),
  "a worker"() {
    const { system } = makeSystem();
    const worker = new ActorWorker(() => spawnWorker("subject_worker"));
    return { ref: system.registerChild("app", "a", worker), close: () => system.close() };
  },
};

const TEXT_ONLY = {
  "a client that takes only text"() {
    const [near, far] = ports();
    return pair([textOnly(near), far], { handlers: { fern: () => [fern(), null] } });
  },
  "a host that takes only text"() {
    const [near, far] = ports();
    return pair([near, textOnly(far)], { handlers: { fern: () => [fern(), null] } });
  },
  "an object with a postMessage of its own"() {
    const { port1, port2 } = new MessageChannel();
    const wrap = (port) =>
      new MessagePortTransport({
        postMessage: (text) => port.postMessage(text.toWellFormed()),
        addEventListener: port.addEventListener.bind(port),
        start: () => port.start(),
        close: () => port.close(),
      });
    return pair([wrap(port1), wrap(port2)], { handlers: { fern: () => [fern(), null] } });
  },
};

function test(title, start, body) {
  it(title, async () => {
    const started = start();
    await body(started).finally(started.close);
  });
}

for (const [link, start] of Object.entries(CLONING)) {
  describe(`attachments over ${link}`, () => {
    // Deno 2.9 throws when an object is posted on a channel opened just after its last one closed.
    let spare;
    before(() => void (spare = new BroadcastChannel("spare")));
    after(() => spare.close());

    test("carry files and blobs both ways, at any depth", start, async ({ ref }) => {
      for (const _ of ["before there is a host", "after"]) {
        const payload = { files: new Map([["a", fern()]]), blob: new Blob(["b"]), $attached: 1 };
        const [{ files, blob, $attached }] = await ref.ask("echo", payload);
        const file = files.get("a");
        assert.ok(file instanceof File && blob instanceof Blob);
        assert.deepEqual(
          [file.name, file.type, file.lastModified, await file.text(), await blob.text()],
          ["fern.txt", fern().type, 5, "green", "b"],
        );
        assert.equal($attached, 1);
      }
    });

    test("carry a large buffer, and leave it to its owner", start, async (t) => {
      const bytes = new Uint8Array(1e6).fill(7, -1);
      const [copy, error] = await t.ref.ask("echo", bytes.buffer);
      assert.equal(error, null);
      assert.deepEqual([copy.byteLength, new Uint8Array(copy).at(-1), bytes.at(-1)], [1e6, 7, 7]);
    });

    test("give a view its own bytes and no others", start, async ({ ref }) => {
      await ref.ask("echo");
      const shared = new Uint8Array(new SharedArrayBuffer(2_048));
      const part = new Uint16Array(counting(9_000).buffer, 2, 1_000);
      const [copies] = await ref.ask("echo", [part, shared]);
      shared.fill(1);
      assert.deepEqual(copies, [part.slice(), new Uint8Array(2_048)]);
      assert.equal(copies[0].buffer.byteLength, 2_000);
    });

    test("keep asks in order, each with its own", start, async ({ ref }) => {
      const payloads = [counting(2_000), 1, counting(3_000), "x"];
      const replies = await Promise.all(payloads.map((payload) => ref.ask("echo", payload)));
      assert.deepEqual(replies, payloads.map((payload) => [payload, null]));
    });
  });
}

describe("attachments", () => {
  test("are as they were at the ask, with or without a host", () => pair(ports()), async (t) => {
    for (const _ of ["before there is a host", "after"]) {
      const bytes = counting(2_000);
      const reply = t.ref.ask("echo", bytes);
      bytes.fill(0);
      assert.deepEqual(await reply, [counting(2_000), null]);
    }
  });

  test("come with an error's data too", CLONING["a worker"], async ({ ref }) => {
    assert.equal(await (await ref.ask("refuse", fern()))[1].errdata.text(), "green");
  });

  test(
    "do not count toward maxMessageBytes, unlike the text beside them",
    () => pair(ports(), { hostOptions: { maxMessageBytes: 4_000 } }),
    async ({ ref }) => {
      assert.equal((await ref.ask("echo", [fern(), "x".repeat(5_000)]))[1].errcode, "TOO_LARGE");
      assert.deepEqual(await ref.ask("echo", counting(5_000)), [counting(5_000), null]);
    },
  );

  test("report a Buffer once, like any subclass", () => pair(ports()), async (t) => {
    for (const _ of [1, 2]) {
      const [copy] = await t.ref.ask("echo", { data: Buffer.from(counting(2_000)) });
      assert.deepEqual(copy, { data: counting(2_000) });
    }
    assert.deepEqual(t.clientErrors.map(({ message }) => message), [
      "Cannot keep payload.data: it is an instance of Buffer, and comes back as Uint8Array.",
    ]);
  });
});

for (const [link, start] of Object.entries(TEXT_ONLY)) {
  test(`with ${link}, buffers go as text and a file is refused`, start, async ({ ref }) => {
    for (const _ of ["before there is a host", "after"]) {
      const refused = ref.ask("echo", { file: fern() });
      assert.deepEqual(await ref.ask("echo", counting(5_000)), [counting(5_000), null]);
      for (
        const [[, error], path] of [[await refused, "payload.file"], [
          await ref.ask("fern"),
          "result",
        ]]
      ) {
        assert.equal(error.errcode, "NOT_SERIALIZABLE");
        assert.match(error.errmsg, new RegExp(`${path}: .* cannot be stored or sent as text`));
      }
    }
  });
}
