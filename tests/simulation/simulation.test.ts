import assert from "node:assert/strict";
import process from "node:process";
import { it } from "node:test";
import { fileURLToPath } from "node:url";
import { output } from "../support/shell.ts";

async function simulate(folder, ...numbers) {
  const program = fileURLToPath(new URL(`${folder}simulate.ts`, import.meta.url));
  // Its garbage is short-lived, and a larger nursery collects it less often.
  const args = ["--max-semi-space-size=64", program, ...numbers.map(String)];
  return JSON.parse(await output(process.execPath, args, { timeout: 280_000 }));
}

it("generated programs keep the guarantees through 10,000 kills", async () => {
  const { kills, programs } = await simulate("", 10_000);
  assert.ok(kills >= 10_000 && programs > 500, `${programs} programs`);
});

it("so does one in which a limit holds up a replayed reply while its host closes", async () => {
  assert.equal((await simulate("", 1, 40_845)).programs, 1);
});

it("a bank conserves money, and a club its secrets, through 2,000 kills", async () => {
  const { kills, programs } = await simulate("bank/", 2_000);
  assert.ok(kills >= 2_000 && programs > 200, `${programs} programs`);
});

it("generated workflows that are killed at every commit end as they do unkilled", async () => {
  const { kills, programs } = await simulate("workflows/", 1_500);
  assert.ok(kills >= 1_500 && programs > 20, `${programs} programs`);
});

it("a bank that is exported and imported at work conserves money through 150 kills", async () => {
  const { kills, programs } = await simulate("transfer/", 150);
  assert.ok(kills >= 150 && programs > 20, `${programs} programs`);
});

it("so does one whose export is told late of an actor that has been erased since", async () => {
  assert.ok((await simulate("transfer/", 1, 1_476)).programs >= 1);
});
