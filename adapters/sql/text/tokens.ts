// SQL text, cut up as SQLite cuts it. What is refused is judged by these tokens, so the two must agree
// on where each string, quoted name and comment ends.

export interface Token {
  /** A `word` is bare, so it may be a keyword. SQLite takes a `string` for a name where one is due. */
  readonly kind: "word" | "quoted" | "string" | "value" | "other";
  /** Without its quotes, and in lower case. */
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

/** Where a token could start, SQLite takes a byte order mark for a space. */
const TOKEN =
  /([ \t\n\f\r\ufeff]+|--[^\n]*|\/\*[^]*?(?:\*\/|$))|([a-z_\u0080-\uffff][\w$\u0080-\uffff]*)|('[^']*(?:''[^']*)*')|("[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`|\[[^\]]*\])|(\?\d*)|\d\w*|[^]/gi;

function unquoted(text: string): string {
  const quote = text.at(-1)!;
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}

export function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  for (
    const { 0: all, 1: space, 2: word, 3: string, 4: quoted, 5: value, index } of text.matchAll(
      TOKEN,
    )
  ) {
    if (space) continue;
    const kind = word ? "word" : string ? "string" : quoted ? "quoted" : value ? "value" : "other";
    const name = (string || quoted ? unquoted(all) : all).toLowerCase();
    tokens.push({ kind, name, start: index, end: index + all.length });
  }
  return tokens;
}

export function isName(token: Token | undefined): token is Token {
  return !!token && token.kind !== "value" && token.kind !== "other";
}

/** Whether these keywords or signs stand at `index`, one after the other. */
export function has(tokens: readonly Token[], index: number, ...words: string[]): boolean {
  return words.every((word, offset) => {
    const token = tokens[index + offset];
    return token?.name === word && (token.kind === "word" || token.kind === "other");
  });
}

/** The tokens of each statement. The semicolons in the body of a trigger end none. */
export function statementsIn(tokens: readonly Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const [index, token] of tokens.entries()) {
    const current = statements.at(-1)!;
    const ends = has(tokens, index, ";") &&
      (!has(current, 0, "create", "trigger") || has(current, current.length - 2, ";", "end"));
    if (ends) statements.push([]);
    else current.push(token);
  }
  return statements.filter(({ length }) => length);
}
