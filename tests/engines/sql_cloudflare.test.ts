import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { testsAt } from "../contracts/cluster.ts";
import { inspectorContract } from "../contracts/inspector.ts";
import { sharedSqlContract } from "../contracts/sql.ts";
import { deployedSqlContract } from "../contracts/sql_deployed.ts";
import { startWorkerd } from "./cloudflare/start.ts";

const workerd = await startWorkerd("sql_worker");
after(workerd.close);

describe("the SQL contract: Cloudflare", () => {
  for (const test of Object.keys(sharedSqlContract)) {
    it(test, async () => {
      const response = await fetch(`${workerd.url}/contract?${new URLSearchParams({ test })}`);
      assert.equal(await response.text(), "passed");
    });
  }

  testsAt(() => workerd.url)("destroy() drops the object's tables", async ({ connect }, key) => {
    const ref = connect("u1").ref("ledger", key);
    const tables = async () => await (await fetch(`${workerd.url}/tables/ledger/${key}`)).json();
    await ref.ask("plain", [0, 0]);
    assert.deepEqual([await tables(), await ref.destroy(), await tables()], [
      1,
      [undefined, null],
      0,
    ]);
  });
});

describe("the inspector's API: Cloudflare", () => inspectorContract(() => workerd.url));

deployedSqlContract("Cloudflare", workerd, 2);
