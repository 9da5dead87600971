import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import type { DataHost } from "../../core/data/source.ts";
import type { Soon } from "./engine.ts";
import type { Session } from "./session.ts";
import type { Parser } from "./text/statement.ts";
import type { SqlDatabase, SqlValue } from "./types.ts";
import { bind, objectsOf, type Result } from "./values.ts";
import { watched } from "./watched.ts";

/** What Drizzle needs of a database. */
export interface Driver {
  /** As a `Session`'s. */
  readonly excludes: boolean;
  /** For what a handler is given to await. See `watched`. */
  watch<Value>(work: Promise<Value>): Promise<Value>;
  /** As arrays, in which columns may share a name. */
  rows(text: string, values: readonly unknown[]): Promise<SqlValue[][]>;
  transaction<Value>(work: (driver: Driver) => Soon<Value>): Promise<Value>;
}

export interface View extends SqlDatabase {
  readonly [INTERNALS]: Driver;
}

/** In a template, each value gets a place of its own. */
function textOf(text: string | TemplateStringsArray): string {
  if (typeof text === "string") return text;
  expect(Array.isArray(text?.raw), "The statement", "a string or a template", text);
  // The space keeps a digit that follows from being taken for the number of the value.
  return text.map((part, index) =>
    (index && /^\d/.test(part) ? " " : "") + (part ?? text.raw[index])
  ).join("?");
}

/** What a handler gets as `c.data.db`. */
export function viewOf(session: Session, parser: Parser, host: DataHost): View {
  function run(text: string, values: readonly unknown[], named: boolean): Promise<Result> {
    host.expectOpen();
    const statement = parser.parse(text);
    return session.query(statement, bind(statement, values, named));
  }
  const objects = async (text: string | TemplateStringsArray, values: readonly unknown[]) =>
    objectsOf(await run(textOf(text), values, true));
  const watch = <Value>(work: Promise<Value>) => watched(work, host.report);
  return {
    query: (text, ...values) => watch(objects(text, values)) as never,
    [INTERNALS]: {
      excludes: !!session.excludes,
      watch,
      rows: async (text, values) => (await run(text, values, false)).rows,
      transaction: (work) =>
        session.transaction((inner) => work(viewOf(inner, parser, host)[INTERNALS])),
    },
  };
}
