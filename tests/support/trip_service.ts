import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/**
 * The outside service of tests/contracts/trip_actors.js. A call's receipt counts its trip's effects,
 * and a repeat of an idempotency key gets the first one's again.
 */
export async function startTripService() {
  const trips = new Map();
  const server = createServer(async (request, response) => {
    // A kill may cut the body.
    const call = await json(request).catch(() => {});
    if (!call) return;
    const trip = trips.get(call.trip);
    trip.calls.push({ ...call, at: Date.now() });
    const receipt = [...new Set(trip.calls.map(({ key }) => key))].indexOf(call.key) + 1;
    const answer = () =>
      response.writeHead(200, { "access-control-allow-origin": "*" }).end(`${receipt}`);
    if (call.what === trip.holdAt && !trip.held) trip.held = { pid: call.pid, answer };
    else answer();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** The record of a new trip. Its first call of `holdAt` takes effect, and waits in `held`. */
    expect(holdAt) {
      const trip = { key: crypto.randomUUID(), holdAt, held: undefined, calls: [] };
      trips.set(trip.key, trip);
      return trip;
    },
    close: () => server.close().closeAllConnections(),
  };
}
