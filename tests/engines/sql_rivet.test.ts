import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { actor, setup } from "rivetkit";
import { createClient } from "rivetkit/client";
import { rivetStore, withNativeDatabase } from "../../adapters/hosts/rivet/store.ts";
import { inspectorContract } from "../contracts/inspector.ts";
import { sharedSqlContract } from "../contracts/sql.ts";
import { deployedSqlContract } from "../contracts/sql_deployed.ts";
import { kit } from "../contracts/sql_drizzle.ts";
import { fromDisk } from "../support/drizzle/from_disk.ts";
import { startCluster } from "./rivet/start.ts";

Object.assign(kit, fromDisk);
const cluster = await startCluster();
const { endpoint, token } = cluster;
const runner = await cluster.runner("sql_runner.ts");
after(cluster.close);

describe("the SQL contract: Rivet", async () => {
  const lender = actor({
    db: withNativeDatabase(),
    actions: {
      test: (c, title) =>
        sharedSqlContract[title](() => rivetStore(c.db, () => true)).then(
          () => "passed",
          (error) => error.stack,
        ),
    },
  });
  const registry = setup({ use: { lender }, endpoint, token, noWelcome: true });
  await registry.startAndWait();
  after(() => registry.shutdown());
  const client = createClient({ endpoint, token });
  for (const [index, title] of Object.keys(sharedSqlContract).entries()) {
    it(title, async () => {
      assert.equal(await client.lender.getOrCreate([`${index}`]).test(title), "passed");
    });
  }
});

describe("the inspector's API: Rivet", () => inspectorContract(() => runner.url));

deployedSqlContract("Rivet", runner, 1);
