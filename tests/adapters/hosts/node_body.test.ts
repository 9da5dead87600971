import assert from "node:assert/strict";
import { Server } from "node:http";
import { describe, it } from "node:test";
import { serve } from "../../../adapters/hosts/node.ts";
import { bodyOf } from "../../../adapters/hosts/node_body.ts";
import { withClock } from "../../support/clock.ts";

const MINUTE = 60_000;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** How many bytes are read of 60 chunks, or why not. `gapMs` is the client's pause, and `workMs` the reader's. */
async function upload(clock, { bytes, gapMs, workMs = 0 }) {
  async function* client() {
    for (let count = 0; count < 60; count++) yield (await pause(gapMs), new Uint8Array(bytes));
  }
  async function read() {
    let total = 0;
    for await (const { length } of bodyOf(client())) total += (await pause(workMs), length);
    return total;
  }
  const { now } = performance;
  performance.now = () => clock.now;
  const result = read().catch(({ message }) => message);
  await clock.tickAsync(61 * (gapMs + workMs + 2)).finally(() => performance.now = now);
  return await result;
}

describe("a request's body on Node", () => {
  const TOO_SLOW = "The request's body comes too slowly.";
  for (
    const [title, pace, expected] of [
      ["may take an hour while it keeps coming", { bytes: 60_000, gapMs: MINUTE }, 3_600_000],
      ["may be read slowly", { bytes: 1, gapMs: 1, workMs: 10 * MINUTE }, 60],
      ["fails if it trickles", { bytes: 1, gapMs: MINUTE }, TOO_SLOW],
      ["fails after five minutes of silence", { bytes: 1e6, gapMs: 5 * MINUTE + 1 }, TOO_SLOW],
    ]
  ) it(title, withClock(async (clock) => assert.equal(await upload(clock, pace), expected)));

  it("has no limit of Node's on its whole time, and the headers keep theirs", async () => {
    const { listen } = Server.prototype;
    const servers = [];
    Server.prototype.listen = function (...args) {
      return (servers.push(this), listen.apply(this, args));
    };
    const { close } = await serve({ close() {}, limits: {} })
      .finally(() => Server.prototype.listen = listen);
    await close();
    assert.deepEqual([servers[0].requestTimeout, servers[0].headersTimeout], [0, 65_000]);
  });
});
