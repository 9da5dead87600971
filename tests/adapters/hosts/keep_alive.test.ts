import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { describe, it } from "node:test";
import { serve } from "../../../adapters/hosts/node.ts";

const server = { fetch: () => new Response("ok"), close() {}, limits: {} };

/** Makes one request. Gives the connection and the answer's text. */
async function request(url) {
  const socket = connect(+new URL(url).port, "127.0.0.1");
  socket.write("GET / HTTP/1.1\r\nhost: localhost\r\n\r\n");
  const [answer] = await once(socket, "data");
  return { socket, answer: `${answer}` };
}

describe("serve's keep-alive", () => {
  for (const [options, seconds] of [[{}, 65], [{ keepAliveMs: 620_000 }, 620]]) {
    it(`is ${seconds} s with the options ${JSON.stringify(options)}`, async () => {
      const { url, close } = await serve(server, options);
      const { socket, answer } = await request(url);
      socket.destroy();
      await close();
      assert.match(answer, new RegExp(`keep-alive: timeout=${seconds}\\b`, "i"));
    });
  }

  it("has to be a duration", () =>
    assert.rejects(serve(server, { keepAliveMs: "65s" }), /keepAliveMs must be a number/));
});
