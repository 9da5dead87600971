import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { codeOf } from "../../support/actors.ts";
import { tokenIsId } from "../../support/clients.ts";
import { counterClass } from "../../support/durable.ts";
import { startServer } from "../../support/server.ts";

describe("an ask that has been sent, when its link is lost", () => {
  const refusals = {
    UNAUTHENTICATED: (open) => ({ authenticate: (request) => open() ? tokenIsId(request) : null }),
    FORBIDDEN: (open) => ({ authorize: open }),
  };
  for (const [code, rules] of Object.entries(refusals)) {
    it(`is INTERRUPTED where a new one gets ${code}`, async () => {
      const [started, gate, sockets] = [Promise.withResolvers(), Promise.withResolvers(), []];
      const slow = (c) => (started.resolve(), gate.promise.then(() => c.set({ count: 1 })));
      let open = true;
      const site = await startServer({
        actors: { c: counterClass([], { asks: { slow } }) },
        ...rules(() => open),
      });
      class Kept extends WebSocket {
        constructor(url) {
          super(url);
          sockets.push(this);
        }
      }
      try {
        const ref = site.connect("u1", { WebSocket: Kept }).ref("c", "k");
        const reply = ref.ask("slow");
        await started.promise;
        open = false;
        sockets[0].close();
        assert.deepEqual([await codeOf(reply), await codeOf(ref.ask("add"))], [
          "INTERRUPTED",
          code,
        ]);
        gate.resolve();
        assert.deepEqual(await site.server.ref("c", "k").ask("get"), [1, null]);
      } finally {
        gate.resolve();
        await site.close();
      }
    });
  }
});
