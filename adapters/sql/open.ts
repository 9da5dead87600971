import type { DataHost, OpenSource, Place } from "../../core/data/source.ts";
import type { SqlSupport } from "../stores/shared_database.ts";
import { Database } from "./database.ts";
import type { Engine } from "./engine.ts";
import type { Migration } from "./migrations.ts";
import { PageEngine } from "./pages/engine.ts";
import { platform } from "./pages/platform.ts";
import { atomicSession, plainSession, readingSession, type Session } from "./session.ts";
import { SharedEngine } from "./shared/engine.ts";
import type { Parser } from "./text/statement.ts";
import { Transaction } from "./transaction.ts";
import type { SqlDatabase } from "./types.ts";
import { viewOf } from "./view.ts";

function engineFor(name: string, host: DataHost | undefined): Engine {
  const { sharedDatabase, sqlFolder } = (host?.store ?? {}) as SqlSupport;
  if (host && sharedDatabase) return new SharedEngine(name, host, sharedDatabase);
  const found = host && platform();
  if (found) return new PageEngine(name, host, found, sqlFolder);
  throw new Error(
    `data.${name} is SQL, which needs a durable actor on Node 22.16 or later, Deno, Bun, Cloudflare or Rivet. In a browser or a plain system, use collection(). In a test, use durableActors with memoryStore().`,
  );
}

export function openDatabase(
  migrations: readonly Migration[],
  parser: Parser,
  { name, watch, host: given }: Place,
): OpenSource<SqlDatabase> {
  const [engine, host] = [engineFor(name, given), given!];
  const [other] = host.others;
  if (other !== undefined) {
    throw new Error(
      `An actor has one database, and this one has data.${other} beside data.${name}. It keeps the name under which it was stored.`,
    );
  }
  const database = new Database(name, watch, host, engine, migrations);
  const view = (session: Session) => viewOf(session, parser, host);
  return {
    part: database,
    view: view(plainSession(database)),
    reading: (reads) => view(readingSession(database, reads)),
    begin(late) {
      const transaction = new Transaction(database);
      return Object.assign(transaction, { view: view(atomicSession(database, transaction, late)) });
    },
  };
}
