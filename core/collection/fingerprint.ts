import { digest } from "../durable/host/digest.ts";

/** A quoted text, a name with the dot before it, or any other character but a space. */
const TOKEN = /(["'`])(?:\\.|(?!\1).)*\1|\.?[\w$]+|\S/gs;

/** What may hold spaces or names that the tokens would misread: a regular expression or a comment. */
const UNCLEAR = /\//;

/**
 * A digest of a function's text. For the usual arrow function it leaves out what formatters and
 * minifiers change, which is the spaces and the parameter's name, so that a deploy builds nothing.
 */
export function fingerprint(code: (...parameters: never) => unknown): string {
  const text = `${code}`;
  const [, parameter, body] = /^\(?\s*([\w$]+)\s*\)?\s*=>(.*)$/s.exec(text) ?? [];
  if (!body || UNCLEAR.test(body)) return digest(text);
  const tokens = body.match(TOKEN)!.map((token) => token === parameter ? 0 : token);
  return digest(JSON.stringify(tokens));
}
