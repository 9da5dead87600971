import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { defineActor } from "../../../mod.ts";
import { listContract, listedActors } from "../../contracts/list.js";
import { until } from "../../support/async.ts";
import { rawClient } from "../../support/clients.ts";
import { startServer } from "../../support/server.ts";

function test(title, body) {
  it(title, async () => {
    const site = await startServer({ actors: listedActors(defineActor) });
    await body(site).finally(site.close);
  });
}

describe("list on a server", () => {
  for (const [title, body] of Object.entries(listContract)) {
    test(title, ({ server }) => body(server, (check) => check()));
  }

  test("is not for clients, whatever they are allowed", async ({ server, connect, http, url }) => {
    await server.ref("paged", "hidden").ask("add");
    const query = { type: "paged", limit: 9 };
    assert.equal(connect("u1").list, undefined);
    assert.equal((await http("u1", "paged/k/list", query))[0], 404);
    const client = await rawClient(url, "u1");
    client.send(["ask", 1, "paged/k", "list", query, { op: "list", confirmed: 1 }]);
    await until(() => client.text.includes("UNSUPPORTED_ASK"));
    assert.ok(!client.text.includes("hidden"));
    client.socket.close();
  });
});
