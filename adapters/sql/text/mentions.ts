import { COUNTERS } from "./rules.ts";
import { has, isName, type Token } from "./tokens.ts";

/** A date function counts whatever its arguments, since "now" can be in a bound value or a column. */
const VOLATILE_FUNCTION =
  /^(random|randomblob|date|time|datetime|julianday|unixepoch|strftime|timediff)$/;

/** What a piece of SQL says, by its words alone. It may name more than it uses, and never less. */
export interface Mentions {
  /** All that could be the name of a table or a view. */
  readonly names: ReadonlySet<string>;
  /** What it inserts into, updates or deletes from. */
  readonly targets: readonly string[];
  /** The tables that its foreign keys refer to. */
  readonly parents: readonly string[];
  /** Whether it may give another result when it is run again on the same rows. */
  readonly volatile: boolean;
}

export function mentionsIn(tokens: readonly Token[]): Mentions {
  const names = new Set<string>();
  const [targets, parents]: [string[], string[]] = [[], []];
  let volatile = false;
  const tableAt = (at: number) => tokens[has(tokens, at + 1, ".") ? at + 2 : at]?.name ?? "";
  for (const [at, token] of tokens.entries()) {
    if (!isName(token)) continue;
    const { name } = token;
    names.add(name);
    if (has(tokens, at, "into")) targets.push(tableAt(at + 1));
    else if (has(tokens, at, "delete", "from")) targets.push(tableAt(at + 2));
    else if (has(tokens, at, "update", "or")) targets.push(tableAt(at + 3));
    else if (has(tokens, at, "update")) targets.push(tableAt(at + 1));
    else if (has(tokens, at, "references")) parents.push(tableAt(at + 1));
    volatile ||= /^current_(time|date|timestamp)$/.test(name) ||
      (has(tokens, at + 1, "(") && (VOLATILE_FUNCTION.test(name) || COUNTERS.includes(name)));
  }
  return { names, targets, parents, volatile };
}
