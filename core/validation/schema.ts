import type { Ask } from "../actor/ask.ts";
import { expect } from "../base/options.ts";
import { type ActorResult, failure, messageOf } from "../base/result.ts";

/** One thing that is wrong with a payload. */
export interface SchemaIssue {
  /** The keys and indexes that lead to it; empty for the payload as a whole. */
  path: (string | number)[];
  /** The validator's description. */
  message: string;
}

/** The part of the Standard Schema interface that Greenroom uses. */
export interface StandardSchema<Input = unknown, Output = unknown> {
  /** The validator's entry point. */
  readonly "~standard": {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

/** What `safeParse` gives. `success` may be a plain boolean, as an inferred one is. */
export interface SafeParseResult<Output> {
  /** Whether the value is valid. */
  success: boolean;
  /** The parsed value. */
  data?: Output | undefined;
  /** What is wrong: anything with `issues` or a `message`. */
  error?: unknown;
}

/** Anything with a `safeParse`. */
export interface SafeParser<Output = unknown> {
  /** Checks a value without throwing. */
  safeParse(value: unknown): SafeParseResult<Output> | Promise<SafeParseResult<Output>>;
}

/** A Standard Schema (Zod, Valibot, ArkType and others), or anything with `safeParse`. */
export type Schema<Output = unknown> = StandardSchema<unknown, Output> | SafeParser<Output>;

/** What a handler gets from the schema. */
export type OutputOf<S> = S extends StandardSchema<unknown, infer Output> ? Output
  : S extends SafeParser<infer Output> ? Output
  : never;

/** What a caller must give the schema. */
export type InputOf<S> = S extends StandardSchema<infer Input> ? Input : OutputOf<S>;

interface RawIssue {
  readonly message?: unknown;
  readonly path?: unknown;
}

/** What either kind of schema returns. */
interface Outcome {
  readonly success?: boolean;
  readonly value?: unknown;
  readonly data?: unknown;
  readonly issues?: readonly RawIssue[];
  readonly error?: { readonly issues?: readonly RawIssue[] };
}

function toIssue(issue: RawIssue): SchemaIssue {
  const path = [issue.path ?? []].flat().map((step) => {
    const key = typeof step === "object" ? (step as { key?: unknown } | null)?.key : step;
    return typeof key === "number" ? key : String(key);
  });
  return { path, message: messageOf(issue) };
}

function refusal(raw: readonly RawIssue[]): ActorResult {
  const issues = raw.map(toIssue);
  const shown = issues.slice(0, 3).map(({ path, message }) =>
    path.length ? `${path.join(".")}: ${message}` : message
  );
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return failure("VALIDATION_ERROR", shown.join("; "), issues);
}

function fromStandard({ issues, value }: Outcome): ActorResult {
  return issues ? refusal(issues) : [value, null];
}

function fromSafeParse({ success, data, error }: Outcome): ActorResult {
  return success === true
    ? [data, null]
    : refusal(error?.issues ?? [{ message: messageOf(error ?? "Invalid") }]);
}

/** Checks a payload, synchronously if the schema does. A schema that throws makes this throw. */
export type Check = (payload: unknown) => ActorResult | Promise<ActorResult>;

export function checkWith(schema: Schema, name: string): Check {
  const { "~standard": standard, safeParse, safeParseAsync } = (schema ?? {}) as
    & Partial<StandardSchema & SafeParser>
    & { safeParseAsync?: SafeParser["safeParse"] };
  // Where there are both, as in Zod before 3.24, `safeParse` throws on an async refinement.
  const run = standard?.validate ?? safeParseAsync ?? safeParse;
  expect(typeof run === "function", name, "a Standard Schema or have safeParse", schema);
  const convert = standard ? fromStandard : fromSafeParse;
  return (payload) => {
    const outcome = run.call(standard ?? schema, payload) as Outcome | Promise<Outcome>;
    return "then" in outcome ? Promise.resolve(outcome).then(convert) : convert(outcome);
  };
}

/**
 * Goes on with the result of a check, in the same tick unless the check is async. `ask` is told when
 * the outcome of an async `next` is passed on.
 */
export function afterCheck<T>(
  checking: ActorResult | Promise<ActorResult>,
  next: (result: ActorResult) => T,
  ask: Ask | undefined,
): T | Promise<T> {
  if (Array.isArray(checking)) return next(checking);
  // Not by returning the outcome from `then`, which takes steps that the ask is not told of.
  return new Promise((resolve, reject) => {
    const fail = (error: unknown) => (ask?.onProgress?.(), reject(error));
    checking.then((result) => {
      try {
        Promise.resolve(next(result)).then((value) => (ask?.onProgress?.(), resolve(value)), fail);
      } catch (error) {
        fail(error);
      }
    }, fail);
  });
}
