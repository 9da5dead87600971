import { INTERNALS } from "./internals.ts";
import { messageOf } from "./result.ts";

/** Throws unless `valid`, saying what `name` must be and what arrived. */
export function expect(valid: unknown, name: string, wanted: string, got: unknown): asserts valid {
  if (valid) return;
  const shown = Object(got) === got ? {}.toString.call(got).slice(8, -1) : messageOf(got);
  // Each copy of the package has a key of its own for the internals.
  const foreign = /^Actor(System)?$/.test(shown) && !(INTERNALS in Object(got));
  const origin = foreign ? " from a second copy of @greenroom/actors" : "";
  throw new TypeError(`${name} must be ${wanted}, but got ${shown}${origin}.`);
}

/** Checks that each of the options that is set is a count or a duration. */
export function expectAmounts(options: Record<string, unknown>): void {
  for (const name in options) {
    const value = options[name] ?? 0;
    expect(typeof value === "number" && value >= 0, name, "a number of 0 or more", value);
  }
}

export function expectFunction(value: unknown, name: string): void {
  expect(typeof value === "function", name, "a function", value);
}

export function expectNames(names: unknown, option: string): void {
  const valid = Array.isArray(names) && names.every((name) => typeof name === "string");
  expect(valid, option, "an array of strings", names);
}

/** Throws for an option of the function `of` that is none of `names`, as a misspelt one is. */
export function expectKnownOptions(options: object, of: string, ...names: string[]): void {
  const wanted = names.join(", ").replace(/, (\w+)$/, " or $1");
  for (const name of Object.keys(options)) {
    expect(names.includes(name), `An option of ${of}`, wanted, name);
  }
}
