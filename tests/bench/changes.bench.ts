// One change of a large durable value, beside the least that it could cost.
import assert from "node:assert/strict";
import process from "node:process";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { connect } from "../../bridge/client/connect.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { BENCH_SHAPES, Holder } from "../support/holders.ts";
import { programArgs } from "../support/programs.ts";
import { startKillable } from "../support/server_process.ts";
import { withFile } from "../support/temporary.ts";
import { bareCommitter } from "./bare.ts";
import { timeEach } from "./measure.ts";

/** A bare comparing walk. It is given equal values, so that it goes to the end. */
function equal(one, other) {
  if (typeof one !== "object") return one === other;
  if (Array.isArray(one)) {
    for (let at = 0; at < one.length; at++) if (!equal(one[at], other[at])) return false;
  } else if (one instanceof Map) {
    for (const [key, item] of one) if (!equal(item, other.get(key))) return false;
  } else if (one instanceof Set) {
    for (const item of one) if (!other.has(item)) return false;
  } else for (const key in one) if (!equal(one[key], other[key])) return false;
  return true;
}

function floor([make, change], size, bare) {
  const [one, other] = [make(size), make(size)];
  let value = make(size);
  return (n) => {
    value = change(value, n);
    assert.ok(equal(one, other));
    bare.commit();
  };
}

/** Resolves to a function that makes a change, and returns once each of the refs has it. */
async function changing(refs, name) {
  let heard = 0;
  let arrived = () => {};
  for (const ref of refs) ref.subscribe("value", () => ++heard === refs.length && arrived());
  await Promise.all(refs.map((ref) => ref.waitFor("value", (value) => value)));
  return async (n) => {
    heard = 0;
    const everywhere = new Promise((resolve) => arrived = resolve);
    assert.equal((await refs[0].ask(name, n))[1], null);
    await everywhere;
  };
}

const ms = (time) => `${time.toFixed(2).padStart(8)} ms`;

await withFile(async (path) => {
  const bare = bareCommitter(`${path}.bare`);
  const server = await startKillable(programArgs("holder_server", `${path}.served`));
  await using host = durableActors({ actors: { holder: Holder }, store: sqliteStore(path) });
  await using remote = connect(server.url, { token: "bench" });
  console.log(`  ${"".padEnd(26)}      Floor          In process     Behind a socket`);
  for (const [name, shape] of Object.entries(BENCH_SHAPES)) {
    if (process.env.SHAPE && !name.match(process.env.SHAPE)) continue;
    for (const size of [1_000, 10_000, 100_000]) {
      const refs = [host, remote].map((end) => end.ref("holder", [name, `${size}`]));
      const ask = name.includes("atomic") ? "atomicChange" : "change";
      const [least, ...ours] = await timeEach(size > 10_000 ? 31 : 101, [
        floor(shape, size, bare),
        ...await Promise.all(refs.map((ref) => changing([ref], ask))),
      ]);
      const ratios = ours.map((time) => `${ms(time)} ${(time / least).toFixed(1).padStart(5)}x`);
      console.log(`  ${name.padEnd(18)}${`${size}`.padStart(8)}${ms(least)}  ${ratios.join("  ")}`);
      for (const ref of refs) (ref.close(), await ref.destroy());
    }
  }
  bare.close();
  await server.close();

  console.log("  A line added to 5,000, until ten readers have it");
  for (const view of ["no", "passing", "filtering"]) {
    const server = await startKillable(programArgs("holder_server", `${path}.${view}`, view));
    for (const callers of [1, 10]) {
      const remotes = Array.from(
        { length: 10 },
        (_, n) => connect(server.url, { token: `u${n % callers}` }),
      );
      const refs = remotes.map((remote) => remote.ref("holder", ["append", "5000", `${callers}`]));
      const [time] = await timeEach(51, [await changing(refs, "change")]);
      console.log(`    ${`${view} view, ${callers} callers`.padEnd(30)}${ms(time)}`);
      await Promise.all(remotes.map((remote) => remote.close()));
    }
    await server.close();
  }
})();
