import assert from "node:assert/strict";
import process from "node:process";
import { it } from "node:test";
import { fileURLToPath } from "node:url";
import { output } from "../support/shell.ts";

it("generated programs keep the guarantees through 10,000 kills", async () => {
  const program = fileURLToPath(new URL("simulate.ts", import.meta.url));
  const text = await output(process.execPath, [program, "10000"], { timeout: 280_000 });
  const { kills, programs } = JSON.parse(text);
  assert.ok(kills >= 10_000 && programs > 500, text);
});

it("so does one in which a limit holds up a replayed reply while its host closes", async () => {
  const program = fileURLToPath(new URL("simulate.ts", import.meta.url));
  assert.equal(JSON.parse(await output(process.execPath, [program, "1", "40845"])).programs, 1);
});

it("a bank conserves money, and a club its secrets, through 2,000 kills", async () => {
  const program = fileURLToPath(new URL("bank/simulate.ts", import.meta.url));
  const text = await output(process.execPath, [program, "2000"], { timeout: 280_000 });
  const { kills, programs } = JSON.parse(text);
  assert.ok(kills >= 2_000 && programs > 200, text);
});
