// An actor's database, opened with none of its code. See `core/data/stored_sql.ts`.
import type { DataHost, DataRows } from "../../core/data/source.ts";
import type { RunSql, SqlDriver, SqlPlace } from "../../core/data/stored_sql.ts";
import type { Json } from "../../core/values/json.ts";
import { isOwn, type SqlSupport } from "../stores/shared_database.ts";
import type { Engine } from "./engine.ts";
import { PageEngine } from "./pages/engine.ts";
import { platform } from "./pages/platform.ts";
import { SHARED_RECORD, SharedEngine } from "./shared/engine.ts";
import { tenancyOf } from "./shared/tenancy.ts";
import { has, isName, statementsIn, tokensOf } from "./text/tokens.ts";

const runIn = (engine: Pick<Engine, "run">): RunSql => async (text, ...values) =>
  (await engine.run({ text, values })).rows;

async function copyOf(
  { store }: SqlPlace,
  stored?: Json,
  rows?: Pick<DataRows, "range">,
): Promise<PageEngine> {
  const found = platform();
  if (!found) throw new Error("SQL needs Node 22.16 or later, Deno, Bun, Cloudflare or Rivet.");
  // Under no actor's name, so that it leaves the copy alone that is kept for the actor.
  const host = { store, stored, actor: "", read: (work) => work(rows as DataRows) } as DataHost;
  const engine = new PageEngine("*", host, found, (store as SqlSupport).sqlFolder);
  try {
    await engine.load();
    return engine;
  } catch (error) {
    engine.close(false);
    throw error;
  }
}

/** It has a connection only while it works, as an actor's database has. */
async function awake<Value>(engine: PageEngine, work: () => Promise<Value>): Promise<Value> {
  await engine.wake();
  try {
    return await work();
  } finally {
    engine.rest();
  }
}

export const driver: SqlDriver = {
  isOwn,

  isDefinition(text) {
    const [tokens = [], ...more] = statementsIn(tokensOf(text));
    const own = tokens.every((token) => !isName(token) || isOwn(token.name));
    return has(tokens, 0, "create") && !more.length && own;
  },

  async read(place, content, rows) {
    const { sharedDatabase } = place.store as SqlSupport;
    if (sharedDatabase) {
      const tenancy = tenancyOf(sharedDatabase);
      const run = runIn(tenancy.link);
      return { run: (...query) => tenancy.use(() => run(...query)), close() {} };
    }
    const engine = await copyOf(place, content, rows);
    const run = runIn(engine);
    return {
      run: (...query) => awake(engine, () => run(...query)),
      close: () => engine.close(false),
    };
  },

  async create(place) {
    const { sharedDatabase } = place.store as SqlSupport;
    if (sharedDatabase) {
      const host = { ...place, stored: SHARED_RECORD.content } as DataHost;
      const engine = new SharedEngine("*", host, sharedDatabase);
      return {
        async write(work) {
          await engine.migrate(() => work(runIn(engine)));
          return { rows: [], record: SHARED_RECORD };
        },
        close() {},
      };
    }
    const engine = await copyOf(place);
    return {
      write: (work) =>
        awake(engine, async () => {
          engine.openShadowTables();
          await engine.migrate(() => work(runIn(engine)));
          return engine.seal();
        }),
      close: () => engine.close(false),
    };
  },
};
