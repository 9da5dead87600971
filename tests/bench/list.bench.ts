// A page of 100 keys at three places, among few actors and many, in SQLite files.
import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { metaRow } from "../../core/durable/commit/rows.ts";
import { durableId } from "../../core/durable/key.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { defineActor } from "../../mod.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { timeEach } from "./measure.ts";

const SIZES = [1_000, 1_000_000];
const actors = { item: defineActor({ state: () => ({ count: 0 }) }) };
const rows = new Map([metaRow({ version: 1, input: undefined }), ['topic:"count"', "1"]]);
const scattered = (n) => (Math.imul(n, 0x9e3779b1) >>> 0).toString(16).padStart(8, "0");
const shapes = {
  "string keys": (n) => `user-${scattered(n)}`,
  "array keys": (n) => [`org-${n % 10}`, scattered(n)],
};

/** Leaves the file as the first release would have, without the index of actors. */
async function fill(path, size, keyOf) {
  const store = sqliteStore(path);
  const epoch = await store.claim();
  const ids = Array.from({ length: size }, (_, n) => durableId("item", keyOf(n))).sort();
  for (let start = 0; start < size; start += 20_000) {
    const batch = ids.slice(start, start + 20_000);
    await store.commit(epoch, batch.map((actor) => ({ actor, rows, sameWakeAt: true })));
  }
  store.close();
  const database = new DatabaseSync(path);
  database.exec("DROP INDEX greenroom_actors");
  database.close();
}

/** Pages through everything, and keeps the cursors of the first, the middle and the last page. */
async function cursorsOf(host, size) {
  const cursors = [undefined];
  do cursors.push((await host.list("item", { cursor: cursors.at(-1) }))[0].cursor); while (
    cursors.at(-1)
  );
  assert.equal(cursors.length - 1, size / 100);
  return [undefined, cursors[size / 200], cursors.at(-2)];
}

for (const [shape, keyOf] of Object.entries(shapes)) {
  const folder = temporaryFolder();
  const [hosts, pages] = [[], []];
  console.log(`  ${shape}`);
  for (const size of SIZES) {
    const path = join(folder.path, `${size}.db`);
    await fill(path, size, keyOf);
    const began = performance.now();
    const host = durableActors({ actors, store: sqliteStore(path) });
    const [ms, megabytes] = [performance.now() - began, statSync(path).size / 1e6];
    console.log(`    ${size}: indexed in ${ms.toFixed(0)} ms, ${megabytes.toFixed(1)} MB`);
    hosts.push(host);
    for (const cursor of await cursorsOf(host, size)) {
      pages.push(async () =>
        assert.equal((await host.list("item", { cursor }))[0].keys.length, 100)
      );
    }
  }
  const times = await timeEach(201, pages);
  for (const [index, place] of ["start", "middle", "end"].entries()) {
    const [few, many] = [times[index], times[index + 3]];
    console.log(
      `    ${place.padEnd(8)}${few.toFixed(2)} ms among ${SIZES[0]}, ${many.toFixed(2)} ms among ${
        SIZES[1]
      }: ${(many / few).toFixed(2)}x`,
    );
  }
  await Promise.all(hosts.map((host) => host.close()));
  folder.remove();
}
