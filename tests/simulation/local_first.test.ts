import assert from "node:assert/strict";
import process from "node:process";
import { it } from "node:test";
import { fileURLToPath } from "node:url";
import { output } from "../support/shell.ts";

it("local-first clients converge, and apply or reject each ask once, through 400 kills", async () => {
  const program = fileURLToPath(new URL("local_first/simulate.ts", import.meta.url));
  const { kills, programs } = JSON.parse(
    await output(process.execPath, [program, "400"], { timeout: 280_000 }),
  );
  assert.ok(kills >= 400 && programs > 25, `${programs} programs`);
});
