import assert from "node:assert/strict";
import { it } from "node:test";
import { serve } from "../../adapters/hosts/node.ts";
import { rivetActors } from "../../adapters/hosts/rivet/mod.ts";
import { clientsOf, openToAll } from "../support/clients.ts";
import { eventually } from "../support/eventually.ts";
import { recording } from "../support/otel.ts";
import { Account, PAY_ON_A_CLUSTER, SPAN, TRACEPARENT } from "../support/traced_account.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { secret, startCluster } from "./rivet/start.ts";

async function assertRecorded(url, recorded) {
  const headers = { traceparent: TRACEPARENT };
  const payment = { to: "b", amount: 1 };
  assert.equal((await clientsOf(url).http("u1", "account/a/ask/pay", payment, headers))[0], 200);
  const awake = [[{ "greenroom.actor.type": "account" }, 2]];
  await eventually(
    async () => assert.deepEqual(await recorded(), [[PAY_ON_A_CLUSTER], awake]),
    20_000,
  );
}

it("a trace crosses Cloudflare's router and objects", async () => {
  const { url, close } = await startWorkerd("telemetry_worker");
  await assertRecorded(url, async () => (await fetch(`${url}/recorded`)).json()).finally(close);
});

it("a trace crosses Rivet's engine", async () => {
  const { telemetry, trees, points } = recording();
  const cluster = await startCluster();
  const { endpoint, token } = cluster;
  const { options } = openToAll({ actors: { account: Account }, telemetry });
  try {
    const { url, close } = await serve(await rivetActors({ ...options, endpoint, token, secret }));
    await assertRecorded(url, async () => [trees(SPAN), await points("actors.awake")]).finally(
      close,
    );
  } finally {
    await cluster.close();
  }
});
