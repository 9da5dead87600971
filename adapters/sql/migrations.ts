import { expect } from "../../core/base/options.ts";
import { messageOf } from "../../core/base/result.ts";
import { digest } from "../../core/durable/host/digest.ts";
import { LEDGER } from "../stores/shared_database.ts";
import type { Engine } from "./engine.ts";
import { statementOf } from "./text/statement.ts";
import { has, statementsIn, tokensOf } from "./text/tokens.ts";
import type { DrizzleMigrations, SqlOptions, SqlValue } from "./types.ts";
import { bind, type Query } from "./values.ts";

export interface Migration {
  /** As errors name it. */
  readonly title: string;
  /** Of its tokens, so that comments, spacing and line endings may change. */
  readonly checksum: string;
  readonly queries: readonly Query[];
}

function parse(script: unknown, title: string): Migration {
  expect(typeof script === "string", `The text of ${title}`, "a string of SQL", script);
  const tokens = tokensOf(script);
  // drizzle-kit puts these around a table that it makes anew, and all migrations run so.
  const statements = statementsIn(tokens).filter((statement) =>
    !has(statement, 0, "pragma", "foreign_keys") &&
    !has(statement, 0, "pragma", "defer_foreign_keys")
  );
  try {
    const spelling = statements.map((all) => all.map(({ start, end }) => script.slice(start, end)));
    return {
      title,
      checksum: digest(JSON.stringify(spelling).replaceAll("\\r\\n", "\\n")),
      queries: statements.map((statement) => bind(statementOf(script, statement), [])),
    };
  } catch (cause) {
    throw new Error(`Cannot use ${title}. ${messageOf(cause)}`, { cause });
  }
}

/** Throws if they are not migrations, or have a statement that is not allowed. */
export function parseMigrations(given: SqlOptions["migrations"] = []): Migration[] {
  if (Array.isArray(given)) {
    return Array.from(
      given,
      (item, index) =>
        parse(Array.isArray(item?.sql) ? item.sql.join("\n;") : item, `migration ${index + 1}`),
    );
  }
  const { journal, migrations } = (given ?? {}) as Partial<DrizzleMigrations>;
  const wanted = "an array of scripts, or drizzle-kit's { journal, migrations }";
  expect(Array.isArray(journal?.entries) && migrations, "migrations", wanted, given);
  return journal!.entries.map(({ idx, tag }, index) =>
    parse(migrations[`m${`${idx}`.padStart(4, "0")}`], `migration ${index + 1} (${tag})`)
  );
}

/**
 * Runs the migrations that the database has not had, all or none. Returns whether there were any.
 * The ledger is a table, so that it changes with the schema.
 */
export async function migrate(
  engine: Engine,
  migrations: readonly Migration[],
  source: string,
  report: (error: Error) => void,
): Promise<boolean> {
  const rowsOf = async (text: string, ...values: SqlValue[]) =>
    (await engine.run({ text, values })).rows;
  const isNew = !(await rowsOf("SELECT 1 FROM sqlite_master WHERE name = ?", LEDGER)).length;
  const done = isNew ? [] : await rowsOf(`SELECT checksum FROM ${LEDGER} ORDER BY number`);
  if (done.length > migrations.length) {
    throw new Error(
      `data.${source} has had ${done.length} migrations, and this code has only ${migrations.length}. It is left as it is.`,
    );
  }
  const edited = migrations.find(({ checksum }, index) =>
    (done[index]?.[0] ?? checksum) !== checksum
  );
  if (edited) {
    report(
      new Error(
        `In data.${source}, ${edited.title} has been edited since it ran, and does not run again. Put it back as it was, and make the change in a new one at the end.`,
      ),
    );
  }
  if (!isNew && done.length === migrations.length) return false;
  await engine.migrate(async () => {
    if (isNew) {
      await rowsOf(`CREATE TABLE ${LEDGER} (number INTEGER PRIMARY KEY, checksum TEXT NOT NULL)`);
    }
    for (const [index, { title, checksum, queries }] of migrations.entries()) {
      if (index < done.length) continue;
      try {
        for (const query of queries) await engine.run(query);
        const [orphan] = await rowsOf(
          'SELECT "table", parent FROM pragma_foreign_key_check LIMIT 1',
        );
        if (orphan) {
          throw new Error(`It leaves a row of ${orphan[0]} with no parent in ${orphan[1]}.`);
        }
      } catch (cause) {
        throw new Error(`In data.${source}, ${title} has failed: ${messageOf(cause)}`, { cause });
      }
      await rowsOf(`INSERT INTO ${LEDGER} VALUES (?, ?)`, index + 1, checksum);
    }
  });
  return true;
}
