import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { testsAt } from "./cluster.ts";
import { assertRowsSurvive } from "./sql_kills.ts";

/** What a cluster must do with tests/support/sql_actors.ts, served by a process that can be killed. */
export function deployedSqlContract(name, server, kills) {
  const test = testsAt(() => server.url);
  describe(`SQL on ${name}`, () => {
    test(
      "an atomic handler can ask another actor after it has written",
      async ({ connect }, key) => {
        const ref = connect("u1").ref("ledger", key);
        for (const number of [0, 1]) {
          assert.deepEqual(await ref.ask("consulting", number), [
            null,
            null,
          ]);
        }
        assert.equal((await ref.ask("get"))[0].rows, 2);
      },
    );

    test("a write can share its commit with the setting of the alarm", async ({ connect }, key) => {
      const ref = connect("u1").ref("ledger", key);
      assert.deepEqual(await ref.ask("later", 300), [undefined, null]);
      assert.deepEqual(await ref.waitFor("count", (count) => count === 2), [2, null]);
      assert.equal((await ref.ask("get"))[0].rows, 2);
    });

    it(
      `rows, a counter and messages agree through ${kills} kills`,
      () => assertRowsSurvive(kills, server.url, server.restart),
    );
  });
}
