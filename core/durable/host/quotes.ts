// Finds the parts of known errors in a value, once a handler has taken those errors apart.
import type { ActorError } from "../../base/result.ts";
import { encode } from "../../values/encode.ts";
import { isPlainObject, type Json } from "../../values/json.ts";
import { matches } from "../../values/matches.ts";
import { FAILED, holdsPayload, isPrivate, replaceIn, withoutThrown } from "../private_errors.ts";

/** A shorter message could be part of any text, so only a string that equals it counts as a quote. */
const MIN_QUOTE_LENGTH = 8;

interface Quote {
  readonly text: string;
  readonly replacement: string;
  /** Set for JSON, which may have been written with any indentation. */
  readonly unspaced?: string;
}

const escaped = (text: string) => JSON.stringify(text).slice(1, -1);
const unspaced = (text: string) => text.replace(/\s/g, "");

/** `undefined` also for what `write` refuses, which a handler then cannot have written either. */
function written<Text>(write: () => Text): Text | undefined {
  try {
    return write();
  } catch {
    return undefined;
  }
}

function jsonQuotes(value: unknown, before: string, replacement: unknown): Quote[] {
  const json = written(() => JSON.stringify(value));
  if (json === undefined || json === "{}" || json === "[]") return [];
  const text = before + json;
  return [{ text, replacement: before + JSON.stringify(replacement), unspaced: unspaced(text) }];
}

function quotesOf(error: ActorError): Quote[] {
  const { errmsg, errdata } = error;
  // The handler made that payload, and may have reasons of its own to repeat it.
  if (!isPrivate(error)) return jsonQuotes(errdata, '"errdata":', null);
  const texts = errdata instanceof Error ? [errdata.stack, errdata.message] : [errdata];
  return [
    ...[errmsg, ...texts]
      .filter((text): text is string => typeof text === "string" && text !== "")
      .map((text) => ({ text, replacement: FAILED })),
    ...jsonQuotes(errmsg, '"errmsg":', FAILED),
    ...jsonQuotes(errdata, '"errdata":', FAILED),
    ...isObject(errdata) ? jsonQuotes(errdata, "", FAILED) : [],
  ];
}

function withoutQuote(part: string, quote: Quote): string {
  if (quote.text.length < MIN_QUOTE_LENGTH && part !== quote.text) return part;
  const rest = part.replaceAll(quote.text, quote.replacement);
  const isIndented = rest === part && quote.unspaced && unspaced(part).includes(quote.unspaced);
  return isIndented ? FAILED : rest;
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && !!value;
}

/** Recognises the thrown objects that are not an `Error`: also a copy, unless it is an empty one. */
function thrownAmong(errors: readonly ActorError[]): (part: object) => boolean {
  const thrown = errors.map(({ errdata }) => errdata)
    .filter((data) => isObject(data) && !(data instanceof Error));
  const contents = thrown.map((data) => written(() => encode(data, "errdata")))
    .filter((json): json is Json => isObject(json) && Object.keys(json).length > 0);
  return (part) =>
    thrown.includes(part) || contents.some((json) => written(() => matches(json, part)));
}

/** As `conceal`, and also without the text and the data of these errors. */
export function concealQuotes<Value>(value: Value, errors: readonly ActorError[]): Value {
  const quotes = errors.flatMap(quotesOf)
    .flatMap((quote) => [
      quote,
      { text: escaped(quote.text), replacement: escaped(quote.replacement) },
    ])
    .sort((one, other) => other.text.length - one.text.length);
  const isThrown = thrownAmong(errors.filter(isPrivate));
  const payloads = errors.filter(holdsPayload).map(({ errdata }) => errdata);
  function replacer(part: unknown): unknown {
    if (typeof part === "string") return quotes.reduce(withoutQuote, part);
    if (!isObject(part)) return part;
    if (isThrown(part)) return FAILED;
    if (payloads.includes(part)) return undefined;
    const concealed = withoutThrown(part);
    // A payload that is not an object has no identity, and is known only by its place.
    return concealed === part && isPlainObject(part) && payloads.includes(part.errdata)
      ? replaceIn({ ...part, errdata: undefined }, replacer)
      : concealed;
  }
  return replaceIn(value, replacer) as Value;
}
