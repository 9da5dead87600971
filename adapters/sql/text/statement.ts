import { type Mentions, mentionsIn } from "./mentions.ts";
import { refusalOf, SCHEMA_VERBS } from "./rules.ts";
import { has, statementsIn, type Token, tokensOf } from "./tokens.ts";

/** Durable Objects take 100,000 bytes, which leaves room for what binding adds to the text. */
const MAX_BYTES = 99_000;

/** Also a limit of Durable Objects. */
const MAX_VALUES = 100;

/** How many characters of SQL stay parsed. */
const CACHED_CHARACTERS = 1_000_000;

/** One statement that is allowed. */
export interface Statement extends Mentions {
  /** Its text, cut at each place for a value. */
  readonly pieces: readonly string[];
  /** Which of the values goes in each of those places. */
  readonly places: readonly number[];
  /** How many values it takes. */
  readonly arity: number;
  readonly writes: boolean;
  /** Whether it changes the schema. */
  readonly alters: boolean;
  readonly givesRows: boolean;
}

export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}

/** `tokens` are those of one statement in `text`. Throws if it is not allowed. */
export function statementOf(text: string, tokens: readonly Token[]): Statement {
  const refusal = refusalOf(tokens);
  if (refusal) throw new Error(refusal);
  let from = tokens[0]!.start;
  const whole = text.slice(from, tokens.at(-1)!.end);
  if (whole.includes("\0")) throw new Error("A statement cannot hold a NUL character.");
  const bytes = byteLength(whole);
  if (bytes > MAX_BYTES) {
    throw new RangeError(`A statement has at most ${MAX_BYTES} bytes, and this one has ${bytes}.`);
  }
  const [pieces, places]: [string[], number[]] = [[], []];
  let arity = 0;
  for (const { kind, name, start, end } of tokens) {
    if (kind !== "value") continue;
    const number = name === "?" ? arity + 1 : Number(name.slice(1));
    if (!number) throw new Error("Values are numbered from ?1.");
    arity = Math.max(arity, number);
    places.push(number - 1);
    pieces.push(text.slice(from, start));
    from = end;
  }
  pieces.push(text.slice(from, tokens.at(-1)!.end));
  if (places.length > MAX_VALUES) {
    throw new RangeError(
      `A statement binds at most ${MAX_VALUES} values, and this one binds ${places.length}. Use several, or bind one JSON array and read it with json_each(?).`,
    );
  }
  const mentions = mentionsIn(tokens);
  const alters = SCHEMA_VERBS.includes(tokens[0]!.name);
  const writes = alters || (mentions.targets.length > 0 && !has(tokens, 0, "explain"));
  const givesRows = !writes || tokens.some((_, at) => has(tokens, at, "returning"));
  return { ...mentions, pieces, places, arity, writes, alters, givesRows };
}

/** Parses texts of one statement each, and remembers the recent ones. */
export class Parser {
  readonly #known = new Map<string, Statement>();
  #characters = 0;

  parse(text: string): Statement {
    const known = this.#known.get(text);
    if (known) return known;
    const all = statementsIn(tokensOf(text));
    if (all.length !== 1) {
      throw new Error(`A query is one statement, and this one has ${all.length}.`);
    }
    const statement = statementOf(text, all[0]!);
    if ((this.#characters += text.length) > CACHED_CHARACTERS) {
      this.#known.clear();
      this.#characters = text.length;
    }
    this.#known.set(text, statement);
    return statement;
  }
}
