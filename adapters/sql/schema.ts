import { scopeOf, type Span } from "../../core/data/reads.ts";
import { SHADOW_TABLE } from "../../core/data/sql_spelling.ts";
import { RESERVED_NAME } from "../stores/shared_database.ts";
import type { Engine } from "./engine.ts";
import { type Mentions, mentionsIn } from "./text/mentions.ts";
import type { Statement } from "./text/statement.ts";
import { has, tokensOf } from "./text/tokens.ts";

/** What a statement may touch, as the marks of `core/data/reads.ts`: one for each table. */
export interface Effect {
  /** These include what it writes. */
  readonly reads: readonly Span[];
  readonly writes: readonly string[];
  /** Whether it may write something else when it is run again on the same rows. */
  readonly volatile: boolean;
}

interface Relation extends Mentions {
  /** For a view or a virtual table, which gets its rows from what it names. */
  readonly indirect: boolean;
  readonly virtual: boolean;
  /** Whether its foreign keys change its rows when their parents change. */
  readonly follows: boolean;
  readonly triggers: Mentions[];
}

/** The tables, views and triggers of a database, by which the reach of a statement is worked out. */
export class Schema {
  readonly #scope: string;
  readonly #relations = new Map<string, Relation>();
  readonly #effects = new WeakMap<Statement, Effect>();

  private constructor(source: string, objects: readonly string[][]) {
    this.#scope = scopeOf(source);
    for (const [type, table, text] of objects) {
      const [name, tokens] = [table!.toLowerCase(), tokensOf(text!)];
      if (RESERVED_NAME.test(name)) continue;
      const mentions = mentionsIn(tokens);
      if (type === "trigger") {
        this.#relations.get(name)?.triggers.push(mentions);
        continue;
      }
      const virtual = has(tokens, 1, "virtual");
      const follows = mentions.names.has("cascade") || mentions.names.has("set");
      const indirect = virtual || type === "view";
      this.#relations.set(name, { ...mentions, indirect, virtual, follows, triggers: [] });
    }
  }

  static async read(source: string, engine: Engine): Promise<Schema> {
    const { rows } = await engine.run({
      text:
        "SELECT type, tbl_name, sql FROM sqlite_master WHERE type <> 'index' ORDER BY type = 'trigger'",
      values: [],
    });
    return new Schema(source, rows as string[][]);
  }

  /** For a statement that changes the schema, or that will run on one that is not known yet. */
  anyEffect({ writes }: Statement): Effect {
    const scope = this.#scope;
    return { reads: [[scope, `${scope}/`]], writes: writes ? [scope] : [], volatile: writes };
  }

  effectOf(statement: Statement): Effect {
    if (statement.alters) return this.anyEffect(statement);
    let effect = this.#effects.get(statement);
    if (!effect) this.#effects.set(statement, effect = this.#trace(statement));
    return effect;
  }

  #trace(statement: Statement): Effect {
    const relations = this.#relations;
    // A set's loop also visits what is added on the way.
    const written = new Set(statement.writes ? statement.targets : []);
    const named = new Set(statement.names);
    let { volatile } = statement;
    for (const name of written) {
      const owner = this.#ownerOf(name);
      if (owner) throw new Error(`table ${name} may not be modified: it is part of ${owner}.`);
      const relation = relations.get(name);
      if (!relation) continue;
      named.add(name);
      volatile ||= relation.volatile;
      for (const parent of relation.parents) named.add(parent);
      for (const trigger of relation.triggers) {
        volatile ||= trigger.volatile;
        trigger.names.forEach((other) => named.add(other));
        trigger.targets.forEach((other) => written.add(other));
      }
      if (this.#onlyAdds(statement, relation)) continue;
      for (const [child, { parents, follows }] of relations) {
        if (parents.includes(name)) (follows ? written : named).add(child);
      }
    }
    for (const name of named) {
      named.add(this.#ownerOf(name) ?? name);
      const relation = relations.get(name);
      if (!relation?.indirect) continue;
      volatile ||= relation.volatile;
      relation.names.forEach((other) => named.add(other));
    }
    const marks = (names: Set<string>) =>
      [...names].flatMap((name) => relations.has(name) ? `${this.#scope}.${name}` : []);
    return {
      reads: [this.#scope, ...marks(named)].map((mark) => [mark]),
      writes: marks(written),
      volatile: volatile && statement.writes,
    };
  }

  /** Whether a statement is sure to leave the rows that a table has, so that nothing cascades. */
  #onlyAdds(statement: Statement, table: Relation): boolean {
    if (["update", "delete", "replace"].some((word) => statement.names.has(word))) return false;
    const isTarget = this.#relations.get(statement.targets[0]!) === table;
    return isTarget && !table.triggers.length && !table.names.has("replace");
  }

  /** The FTS5 table that keeps its index in this one. */
  #ownerOf(name: string): string | undefined {
    const owner = SHADOW_TABLE.exec(name)?.[1];
    return owner !== undefined && this.#relations.get(owner)?.virtual ? owner : undefined;
  }
}
