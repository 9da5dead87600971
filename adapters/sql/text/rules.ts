// What no statement may do: reach what is not the actor's, end the transaction that it shares with
// others, or work on one host and not on another. Every view, trigger and foreign key has come
// through here too, so nothing can be reached through those.
import { RESERVED_NAME } from "../../stores/shared_database.ts";
import { has, isName, type Token } from "./tokens.ts";

const VERBS = ["select", "values", "with", "insert", "replace", "update", "delete"];
export const SCHEMA_VERBS: readonly string[] = ["create", "alter", "drop"];
const TRANSACTION_VERBS = ["begin", "commit", "end", "rollback", "savepoint", "release"];

/** They show the file or the connection, as a table. */
const SYSTEM_TABLE = /^(pragma_\w*|dbstat|bytecode|tables_used|fts3tokenize|fts4aux)$/;

/** They tell of the connection, which Greenroom writes through as well. */
export const COUNTERS: readonly string[] = ["changes", "total_changes", "last_insert_rowid"];

/** Those that some host has, and another lacks or forbids. Rivet has none of the mathematical ones. */
const UNEVEN_FUNCTIONS = [
  /^(a?(sin|cos|tan)h?|atan2|ceil|ceiling|floor|trunc|exp|ln|log|log2|log10|mod|pi|pow|power|sqrt|degrees|radians)$/,
  /^(median|percentile(_cont|_disc)?|if|subtype|unistr(_quote)?|json_(pretty|error_position)|jsonb?_array_insert)$/,
  /^(load_extension|matchinfo|offsets|optimize|fts[35]\w*|geopoly_\w+|rtree(check|depth|node))$/,
];

/** After one of these, a name with brackets is a table, a view or a module. */
const BEFORE_TABLE = "into table view exists references using with recursive from join .".split(
  " ",
);

function isCall(tokens: readonly Token[], at: number): boolean {
  if (tokens[at]!.kind === "string" || !has(tokens, at + 1, "(")) return false;
  if (BEFORE_TABLE.some((word) => has(tokens, at - 1, word))) return false;
  if (has(tokens, at - 1, "on") && (has(tokens, 1, "index") || has(tokens, 2, "index"))) {
    return false;
  }
  // A later table of a WITH, with the names of its columns.
  const end = tokens.findIndex((_, index) => index > at && has(tokens, index, ")"));
  return !has(tokens, end + 1, "as", "(");
}

function verbRefusal(tokens: readonly Token[]): string | undefined {
  const explained = has(tokens, 0, "explain", "query", "plan");
  const start = explained ? 3 : 0;
  const allowed = explained ? VERBS : [...VERBS, ...SCHEMA_VERBS];
  if (allowed.some((verb) => has(tokens, start, verb))) return;
  const verb = tokens[start]?.name ?? "";
  return TRANSACTION_VERBS.includes(verb)
    ? `${verb.toUpperCase()} is not allowed. For a transaction, make the handler atomic().`
    : `A statement starts with SELECT, VALUES, WITH, INSERT, REPLACE, UPDATE, DELETE, CREATE, ALTER, DROP or EXPLAIN QUERY PLAN, and not with ${verb.toUpperCase()}.`;
}

function creationRefusal(tokens: readonly Token[]): string | undefined {
  if (!has(tokens, 0, "create")) return;
  const inTemp = tokens.slice(0, 8).some(({ name }, at) =>
    name === "temp" && has(tokens, at + 1, ".")
  );
  if (inTemp || has(tokens, 1, "temp") || has(tokens, 1, "temporary")) {
    return "Nothing can be TEMP, since an actor may sleep between any two asks.";
  }
  if (!has(tokens, 1, "virtual")) return;
  const module = tokens[tokens.findIndex((_, at) => has(tokens, at, "using")) + 1]!.name;
  if (module !== "fts5" && module !== "fts5vocab") {
    return `A virtual table uses fts5 or fts5vocab, which every host has, and not ${module}.`;
  }
}

function tokenRefusal(tokens: readonly Token[], at: number): string | undefined {
  const token = tokens[at]!;
  const { kind, name } = token;
  if (kind === "other" && /^[:@$#]/.test(name)) {
    return "Values are bound to ? or ?1, and not by name.";
  }
  if (kind === "other" && /^['"`[]/.test(name)) return `A ${name} is not closed.`;
  if (!isName(token)) return;
  if (RESERVED_NAME.test(name) || SYSTEM_TABLE.test(name)) {
    const hint = kind === "string" ? " If that is meant as text, bind it as a value." : "";
    return `"${name}" is reserved, and is none of the actor's own.${hint}`;
  }
  if (UNEVEN_FUNCTIONS.some((pattern) => pattern.test(name)) && isCall(tokens, at)) {
    return `${name}() is not available, since some hosts lack it.`;
  }
  if (COUNTERS.includes(name) && isCall(tokens, at) && !has(tokens, 0, "create", "trigger")) {
    return `${name}() could tell of another statement. Use RETURNING.`;
  }
  if (has(tokens, at, "rollback")) return "ROLLBACK would undo other asks' writes too. Use ABORT.";
  const leadsToFail = [["insert", "or"], ["update", "or"], ["on", "conflict"], ["raise", "("]];
  if (name === "fail" && leadsToFail.some((words) => has(tokens, at - 2, ...words, "fail"))) {
    return "FAIL would keep half of a statement. Use ABORT.";
  }
  if (has(tokens, at, "deferrable", "initially", "deferred") && !has(tokens, at - 1, "not")) {
    return "A foreign key cannot be deferred, since it would fail a commit that other asks share.";
  }
}

/** Why one statement is not allowed, if it is not. */
export function refusalOf(tokens: readonly Token[]): string | undefined {
  let refusal = verbRefusal(tokens) ?? creationRefusal(tokens);
  for (let at = 0; !refusal && at < tokens.length; at++) refusal = tokenRefusal(tokens, at);
  return refusal;
}
