// The inspector's API among few actors and many, in SQLite files, and what an ask pays for it.
import assert from "node:assert/strict";
import { join } from "node:path";
import { createActorServer } from "../../adapters/hosts/server.ts";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { metaRow } from "../../core/durable/commit/rows.ts";
import { memoryStore } from "../../core/durable/mod.ts";
import { marking, markText } from "../../core/inspection/problem_rows.ts";
import { inspector } from "../../devtools/inspector/mod.ts";
import { defineActor } from "../../mod.ts";
import { openToAll } from "../support/clients.ts";
import { operatorAt } from "../support/operator.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { compare, printLoad, timeEach } from "./measure.ts";

const SIZES = [1_000, 1_000_000];
const Item = defineActor({
  state: () => ({ count: 0 }),
  asks: { add: (c) => c.set({ count: c.state.count + 1 }) },
});
const rows = new Map([metaRow({ version: 1, input: undefined }), ['topic:"count"', "1"]]);
const idOf = (n) => `item/user-${`${n}`.padStart(7, "0")}`;
const serverOn = (store, more) =>
  createActorServer(
    openToAll({
      actors: { item: Item },
      store,
      inspector: inspector({ allow: () => true }),
      ...more,
    }).options,
  );

/** Every tenth actor is in the index of problems. */
async function fill(store, size) {
  const epoch = await store.claim();
  const problems = [{ kind: "setAside", name: "add", count: 1 }];
  for (let start = 0; start < size; start += 1_000) {
    const ids = Array.from({ length: 1_000 }, (_, n) => idOf(start + n));
    const marks = ids.filter((_, n) => n % 10 === 0).map((
      actor,
    ) => [actor, markText({ actor, since: 0, problems, kept: [] })]);
    await store.commit(epoch, [
      ...ids.map((actor) => ({ actor, rows, sameWakeAt: true })),
      marking(marks),
    ]);
  }
  return store;
}

const folder = temporaryFolder();
const servers = [];
for (const size of SIZES) {
  servers.push(serverOn(await fill(sqliteStore(join(folder.path, `${size}.db`)), size)));
}
const requests = {
  "the first 50 keys": async (get) => (await get("actors/item")).keys.length === 50,
  "a search with 50 hits": async (get, size) =>
    (await get(`actors/item?prefix=${idOf(size / 2).slice(5, -2)}`)).keys.length === 50,
  "a search with none": async (get) => (await get("actors/item?prefix=user-x")).keys.length === 0,
  "one actor": async (get, size) => (await get(`actors/${idOf(size - 1)}`)).exists,
  "50 with problems": async (get) => (await get("problems")).actors.length === 50,
};
for (const [name, request] of Object.entries(requests)) {
  const [few, many] = await timeEach(
    101,
    servers.map((server, at) => async () =>
      assert.ok(await request(operatorAt("http://localhost", server.fetch).get, SIZES[at]))
    ),
  );
  console.log(
    `  ${name.padEnd(24)}${few.toFixed(2)} ms among ${SIZES[0]}, ${many.toFixed(2)} ms among ${
      SIZES[1]
    }`,
  );
}
await Promise.all(servers.map((server) => server.close()));
folder.remove();

const [on, off] = [serverOn(memoryStore()), serverOn(memoryStore(), { inspector: undefined })];
const asking = (server) => async (count) => {
  const ref = server.ref("item", "a");
  let done = 0;
  while (done < count && !(await ref.ask("add"))[1]) done++;
  return done;
};
await compare("an ask that writes to a memory store, while nobody looks", 2_000, {
  "with an inspector": asking(on),
  without: asking(off),
});
await Promise.all([on.close(), off.close()]);
printLoad();
